namespace Marginalia;

/// <summary>An elementary tree of a tree-substitution grammar.</summary>
public sealed record Fragment
{
    internal Fragment(string brackets, int rules, int count)
    {
        Brackets = brackets;
        Rules = rules;
        Count = count;
    }

    /// <summary>The tree, as in <c>(PP (IN of) NP)</c>. A bare symbol is a substitution site.</summary>
    public string Brackets { get; }

    /// <summary>How many context-free rules it is made of.</summary>
    public int Rules { get; }

    /// <summary>How often the training data's derivations use it.</summary>
    public int Count { get; }
}
