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
