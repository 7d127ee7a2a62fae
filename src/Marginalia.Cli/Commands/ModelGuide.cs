namespace Marginalia.Cli.Commands;

/// <summary>Which model suits which data. Tests hold it to the catalogue, to training and to the manual.</summary>
internal static class ModelGuide
{
    private const string Text = "Sentences, for a language model";
    private const string Sentences = "Sentences, for phrase structure";
    private const string Trees = "A treebank, for a parser";
    private const string Tagged = "Tagged sentences, for dependencies";
    private const string Pairs = "Translated sentences";
    private const string Sequences = "Sequences of measurements, counts or symbols";
    private const string Rows = "Rows of a table";
    private const string Documents = "Documents";

    public static IReadOnlyList<Entry> Entries { get; } =
    [
        new("rank-hmm", Text, "Thousands of states; the best perplexity for the time", "rank-hmm", "em", "gradient"),
        new("block-hmm", Text, "Tens of thousands of states, each with one class of words", "block-hmm", "gradient"),
        new("lowrank-hmm", Text, "A low-rank transition, for words or for music", "lowrank-hmm", "gradient"),
        new("neural-hmm", Text, "The same with a dense transition", "lowrank-hmm", "gradient"),
        new("crf-vae", Text, "Thousands of states that steer an LSTM", "crf-vae"),
        new("rank-pcfg", Sentences, "Unlabelled trees, from thousands of symbols", "rank-pcfg", "gradient"),
        new("simple-pcfg", Sentences, "The same with independent children", "rank-pcfg", "gradient"),
        new("neural-pcfg", Sentences, "A small grammar with every rule, and Viterbi trees", "neural-pcfg", "gradient"),
        new("lowrank-pcfg", Sentences, "The same with low-rank rules", "neural-pcfg", "gradient"),
        new("hdp-pcfg", Sentences, "A small grammar that finds its number of symbols", "hdp-pcfg", "em", "hdp"),
        new("latent-pcfg", Trees, "Labelled trees, from hidden refinements of the labels", "latent-pcfg", "em", "vb", "hdp"),
        new("tsg", Trees, "Labelled trees, from fragments that can be read", "tsg"),
        new("lveg", Trees, "Labelled trees or tags, from continuous refinements", "lveg"),
        new("pcfg", Trees, "A plain grammar; or weights for your own rules, from strings", "pcfg", "em", "vb"),
        new("neural-dmv", Tagged, "Heads, with siblings, grandparents or words as context", "neural-dmv", "em", "gradient"),
        new("dmv", Tagged, "Heads, from tables of tags", "dmv", "em", "vb"),
        new("tsg-dmv", Tagged, "Heads, from fragments of several arcs", "tsg-dmv"),
        new("aligner", Pairs, "Links between their words", "aligner"),
        new("hmm", Sequences, "States, with or without labels", "hmm", "em", "map", "vb", "svi"),
        new("hdp-hmm", Sequences, "States, as many as the data needs", "hdp-hmm", "svi"),
        new("hsmm", Sequences, "States that last for a typical time", "hsmm", "em", "map"),
        new("lowrank-hsmm", Sequences, "The same with many states", "lowrank-hmm", "gradient"),
        new("hhmm", Sequences, "States within states", "hhmm", "em", "map"),
        new("densehmm", Sequences, "Embeddings of states and symbols", "densehmm", "em"),
        new("lds", Sequences, "A continuous state, with forecasts", "lds"),
        new("dp-mixture", Rows, "Clusters, as many as the data needs", "mixtures", "vb", "svi", "memoized"),
        new("mixture", Rows, "A given number of clusters", "mixtures", "em", "vb", "svi", "memoized"),
        new("mfa", Rows, "Clusters that lie near planes, with their dimensions", "mfa"),
        new("dag", Rows, "Hidden causes behind columns of categories", "dag"),
        new("hdp-topics", Documents, "Topics, as many as the data needs", "topics", "vb", "svi", "memoized"),
        new("lda", Documents, "A given number of topics", "topics", "vb", "svi", "memoized"),
    ];

    /// <param name="Kind">The model's name.</param>
    /// <param name="Data">What its user has.</param>
    /// <param name="Finds">What it gives.</param>
    /// <param name="Page">Its page of the manual.</param>
    /// <param name="SplitMethods">The ways of training that processes can share.</param>
    internal sealed record Entry(string Kind, string Data, string Finds, string Page, params string[] SplitMethods);
}
