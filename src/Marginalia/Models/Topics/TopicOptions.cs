namespace Marginalia;

/// <summary>Options for both kinds of topic model.</summary>
public abstract record TopicOptions : ComponentOptions
{
    private protected TopicOptions()
    {
    }

    /// <summary>The number of topics; where training may change it, the number that it starts with.</summary>
    public int? Topics { get; init; }

    /// <summary>
    /// How many of a document's smallest topics are dropped on trial once its fit has settled (Hughes 2016, §5.3.1).
    /// By default some for the memoized method, and otherwise none.
    /// </summary>
    public int? DocumentRestarts { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, Topics, "topics");
        RequireAtLeast(0, DocumentRestarts, "document-restarts");
        base.Check();
    }
}

/// <summary>Options for <see cref="Lda.Train"/>.</summary>
public sealed record LdaOptions : TopicOptions;

/// <summary>Options for <see cref="HdpTopics.Train"/>.</summary>
public sealed record HdpTopicsOptions : TopicOptions
{
    /// <summary>The most topics that training may choose.</summary>
    public int? MaxTopics { get; init; }

    /// <summary>The moves of the memoized method; all by default.</summary>
    public Moves? Moves { get; init; }

    /// <summary>The concentration of the weights that all documents share. A larger one expects more topics.</summary>
    public double? SharedConcentration { get; init; }

    internal override void Check()
    {
        RequireAtLeast(Topics ?? 1, MaxTopics, "max-topics");
        Require(Moves is null or (>= 0 and <= Marginalia.Moves.All), "moves", Moves, "birth, merge, delete, all or none");
        Require(
            SharedConcentration is null or (>= 1e-6 and <= 1e6),
            "shared-concentration",
            SharedConcentration,
            "a number from 0.000001 to a million");
        base.Check();
    }
}
