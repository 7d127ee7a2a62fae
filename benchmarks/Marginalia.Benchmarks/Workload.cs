using Marginalia.Inference;

namespace Marginalia.Benchmarks;

/// <summary>The paper's network at given sizes, with dim 256.</summary>
/// <param name="Name">What the row is called.</param>
/// <param name="IsGrammar">Whether it is a PCFG.</param>
/// <param name="Symbols">States, or nonterminals with twice as many preterminals.</param>
/// <param name="Rank">The rank.</param>
/// <param name="Batch">Tokens for an HMM, sentences for a PCFG.</param>
/// <param name="Steps">The steps that are timed.</param>
internal sealed record Workload(string Name, bool IsGrammar, int Symbols, int Rank, int Batch, int Steps)
{
    private const double Dim = 256;

    public static IReadOnlyList<Workload> All { get; } =
    [
        new("hmm", false, 4096, 1024, 256, 30),
        new("hmm-batch", false, 4096, 1024, 4096, 30),
        new("hmm-paper", false, 16384, 4096, 256, 6),
        new("pcfg", true, 500, 250, 16, 100),
        new("pcfg-paper", true, 4500, 1000, 16, 24),
    ];

    public string[] Flags => IsGrammar
        ? ["--nonterminals", $"{Symbols}", "--preterminals", $"{2 * Symbols}", "--rank", $"{Rank}", "--batch-size", $"{Batch}"]
        : ["--states", $"{Symbols}", "--rank", $"{Rank}", "--batch-tokens", $"{Batch}"];

    /// <summary>The operations in the large matrix products of one step: two a multiply-add, and three passes.</summary>
    public double Operations(double tokens, double words)
    {
        const double Tower = 5 * Dim * Dim;
        double m = Symbols;
        if (!IsGrammar)
        {
            return 6 * (((m + words) * Tower) + (((2 * m) + words) * Dim * Rank) + Recursion(tokens, Rank));
        }

        // Sentences of the mean length have fewer spans than the real ones, so this is a lower bound.
        double spans = tokens * ((tokens / Batch) - 1) / 2;
        return 6 * ((2 * m * (Tower + (Dim * words))) + (7 * m * Dim * (Dim + Rank)) + Recursion(spans, 2 * Rank));
    }

    private double Recursion(double vectors, double outputs) =>
        LinearMap<float>.MergingIsCheaper(vectors, Rank, Symbols, outputs)
            ? (Symbols + vectors) * Rank * outputs
            : vectors * Symbols * (Rank + outputs);
}
