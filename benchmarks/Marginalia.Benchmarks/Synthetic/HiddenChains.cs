namespace Marginalia.Benchmarks.Synthetic;

/// <summary>The papers' sequences with a known number of states. Those drawn from an HMM are labelled with its states.</summary>
internal static class HiddenChains
{
    /// <summary>Beal (2003, §3.5.1): pieces of (abc)*, pieces of (acb)*, and random a and b. Seven states suffice.</summary>
    public static SequenceData Patterns(int count, int shortest, int longest, int seed)
    {
        var random = new Random(seed);
        char Letter(int pattern, int place) => pattern == 2 ? "ab"[random.Next(2)] : (pattern == 0 ? "abc" : "acb")[place % 3];
        string Line(int pattern) => string.Join(
            ' ', Enumerable.Range(random.Next(3), random.Next(shortest, longest + 1)).Select(place => Letter(pattern, place)));
        return Corpus.FromLines([.. Enumerable.Range(0, count).Select(index => Line(index % 3))]);
    }

    /// <summary>Wang (2016, §5.5.1): four states in a ring, each of which shares a symbol with both neighbours.</summary>
    public static SequenceData Ring(double stay, int seed)
    {
        double[][] emission = Table(4, 8, (state, word) => (word - (2 * state) + 10) % 8 < 3 ? 1.0 / 3 : 0);
        return Draw(Cycle(4, stay), new() { ["emission"] = emission }, 100, 100, seed, [.. "12345678".Select(word => $"{word}")]);
    }

    /// <summary>Hughes (2016, §6.6.1): 32 sequences of 1,000 steps from eight sticky Gaussian states.</summary>
    public static SequenceData EightGaussians(int seed)
    {
        double[][] means = [[0, 20], [20, 0], [-30, -30], [30, -30], [-20, 0], [0, -20], [30, 30], [-30, 30]];
        return Draw(Cycle(8, 0.999), new() { ["means"] = means, ["variances"] = Table(8, 2, (_, _) => 1) }, 32, 1000, seed);
    }

    /// <summary>Tripuraneni et al. (2015, §4.1): one sequence of 4,000 noisy levels that stay with probability 0.75.</summary>
    public static SequenceData Levels(int states, int seed)
    {
        double[][] means = states == 4 ? [[-2], [-0.5], [1], [4]] : Table(states, 1, (state, _) => (2 * state) - states + 1);
        double[][] transition = Table(states, states, (from, to) => from == to ? 0.75 : 0.25 / (states - 1));
        return Draw(transition, new() { ["means"] = means, ["variances"] = Table(states, 1, (_, _) => 0.25) }, 1, 4000, seed);
    }

    private static double[][] Cycle(int states, double stay) =>
        Table(states, states, (from, to) => to == from ? stay : to == (from + 1) % states ? 1 - stay : 0);

    private static SequenceData Draw(
        double[][] transition, Dictionary<string, double[][]> emissions, int count, int length, int seed, string[]? words =
            null) =>
        Hmm.Create([.. transition.Select(_ => 1.0 / transition.Length)], transition, emissions, words)
            .Sample(count, new() { MaxLength = length, Seed = seed });

    private static double[][] Table(int rows, int columns, Func<int, int, double> entry) =>
        [.. Enumerable.Range(0, rows).Select(row => Enumerable.Range(0, columns).Select(column => entry(row, column)).ToArray())];
}
