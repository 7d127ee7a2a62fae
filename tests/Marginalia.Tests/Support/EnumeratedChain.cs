namespace Marginalia.Tests.Support;

/// <summary>The oracle for ordinary and semi-Markov chains: every path, with its weight multiplied out.</summary>
/// <param name="Start">One entry a state.</param>
/// <param name="Transition">states × states.</param>
/// <param name="Emission">states × words.</param>
/// <param name="Rates">The rates of the stays, or null for an ordinary chain.</param>
/// <param name="Longest">The longest stay.</param>
internal sealed record EnumeratedChain(
    double[] Start, double[][] Transition, double[][] Emission, double[]? Rates = null, int Longest = 1)
{
    public int States => Start.Length;

    public static EnumeratedChain Random(Random random, int states, int words, double zeros = 0, int longest = 1)
    {
        double[][] Rows(int rows, int columns) =>
            [.. Tables.Distributions(random, rows, columns, zeros).Select(Tables.Normalise)];
        double[]? rates = longest == 1 ? null : Tables.Fill(1, states, (_, _) => 0.3 + (3 * random.NextDouble()))[0];
        return new(Rows(1, states)[0], Rows(states, states), Rows(states, words), rates, longest);
    }

    public MarkovModel Load(string? end = null) => Tables.Load<MarkovModel>(new
    {
        kind = Rates is null ? "hmm" : "hsmm",
        vocabulary = Tables.Words(Emission[0].Length),
        end,
        start = Start,
        transition = Transition,
        emission = Emission,
        duration_rates = Rates,
        max_duration = Longest,
    });

    public double Stay(int state, int steps)
    {
        double Weight(int length) =>
            Enumerable.Range(1, length).Aggregate(1.0, (product, d) => product * (Rates?[state] ?? 1) / d);
        return Weight(steps) / Enumerable.Range(1, Longest).Sum(Weight);
    }

    /// <summary>The possible paths. A word of -1 is missing.</summary>
    public List<(int[] States, (int State, int Steps)[] Stays, double Probability)> Paths(int[] words)
    {
        IEnumerable<((int State, int Steps)[], double)> Extend((int State, int Steps)[] stays, int used, double weight) =>
            used == words.Length
            ? [(stays, weight)]
            : from state in Enumerable.Range(0, States)
              from steps in Enumerable.Range(1, Math.Min(Longest, words.Length - used))
              let entry = used == 0 ? Start[state] : Transition[stays[^1].State][state]
              let emitted =
                  words[used..(used + steps)].Aggregate(1.0, (product, word) => product * (word < 0 ? 1 : Emission[state][word]))
              from path in Extend([.. stays, (state, steps)], used + steps, weight * entry * Stay(state, steps) * emitted)
              select path;

        return [.. Extend([], 0, 1).Where(path => path.Item2 > 0).Select(path =>
            (path.Item1.SelectMany(stay => Enumerable.Repeat(stay.State, stay.Steps)).ToArray(), path.Item1, path.Item2))];
    }

    public double Probability(int[] words) => Paths(words).Sum(path => path.Probability);

    /// <summary>The same probability by a recursion over where stays end, for more states than can be enumerated.</summary>
    public double Forward(int[] words)
    {
        double[][] ends = Tables.Fill(words.Length + 1, States, (_, _) => 0);
        for (int used = 0; used < words.Length; used++)
        {
            double[] entries = used == 0 ? Start : Tables.Multiply([ends[used]], Transition)[0];
            for (int state = 0; state < States; state++)
            {
                for (int steps = 1; steps <= Math.Min(Longest, words.Length - used); steps++)
                {
                    double emitted =
                        words[used..(used + steps)].Aggregate(1.0, (product, word) => product * Emission[state][word]);
                    ends[used + steps][state] += entries[state] * Stay(state, steps) * emitted;
                }
            }
        }

        return ends[^1].Sum();
    }
}
