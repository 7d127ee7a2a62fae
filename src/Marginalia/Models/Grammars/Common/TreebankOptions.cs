using System.Text.Json.Nodes;

namespace Marginalia;

/// <summary>How a treebank is prepared, for every grammar that learns from one.</summary>
public abstract record TreebankOptions : TrainingOptions
{
    private protected TreebankOptions()
    {
    }

    /// <summary>Held-out trees. The model under which those that it can derive are likeliest is kept.</summary>
    public Treebank? Validation { get; init; }

    /// <summary>
    /// The horizontal Markov order: how many of its coming children a binarised phrase remembers. By default a
    /// <see cref="Pcfg"/> keeps whole rules, and a refined grammar remembers none.
    /// </summary>
    public int? Horizontal { get; init; }

    /// <summary>The vertical Markov order: 1, the default, for a phrase's own label, 2 to add its parent's, and so on.</summary>
    public int? Vertical { get; init; }

    /// <summary>Makes each chain of unary rules one symbol.</summary>
    public bool CollapseUnaries { get; init; }

    /// <summary>Words seen less often than this are learnt through their class.</summary>
    public int? MinCount { get; init; }

    /// <summary>Longer sentences are not trained on.</summary>
    public int? MaxLength { get; init; }

    internal override void Check()
    {
        RequireAtLeast(0, Horizontal, "horizontal");
        RequireAtLeast(1, Vertical, "vertical");
        RequireAtLeast(1, MinCount, "min-count");
        RequireAtLeast(1, MaxLength, "max-length");
        base.Check();
    }

    /// <summary>The shared options, as a model file records them.</summary>
    internal JsonObject Settings() => new()
    {
        ["horizontal"] = Horizontal,
        ["vertical"] = Vertical,
        ["collapse_unaries"] = CollapseUnaries,
        ["min_count"] = MinCount,
        ["max_length"] = MaxLength,
    };
}
