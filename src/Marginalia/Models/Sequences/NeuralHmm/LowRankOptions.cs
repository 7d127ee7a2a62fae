namespace Marginalia;

/// <summary>Options for a chain whose transition matrix is the product of two thin ones.</summary>
public abstract record LowRankOptions : NeuralChainOptions
{
    private protected LowRankOptions()
    {
    }

    /// <summary>The rank of the transition matrix. A step costs 2 · states · rank operations.</summary>
    public int? Rank { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, Rank, "rank");
        base.Check();
    }
}
