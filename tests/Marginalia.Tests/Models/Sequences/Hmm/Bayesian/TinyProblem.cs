using Marginalia.Data;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using MathNet.Numerics;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>A few words under symmetric Dirichlet priors, with every path's probability worked out by the urn scheme.</summary>
internal sealed record TinyProblem(int States, int Words, double Alpha, double Beta, params int[][] Sequences)
{
    public Observations Data { get; } =
        new(SequenceData.OffsetsOf(
            Sequences.Select(words => words.Length)))
        { Symbols = [.. Sequences.SelectMany(words => words)] };

    public IEnumerable<int[]> Paths => AllPaths(States, Data.Steps);

    public double LogEvidence => Math.Log(Paths.Sum(Joint));

    public static IEnumerable<int[]> AllPaths(int states, int length) => Enumerable.Range(0, (int)Math.Pow(states, length))
        .Select(code => Enumerable.Range(0, length).Select(step => code / (int)Math.Pow(states, step) % states).ToArray());

    public static TinyProblem Draw(Random random, int states) => new(
        states,
        3,
        0.1 + random.NextDouble(),
        0.1 + random.NextDouble(),
        [.. new[] { 3, 2, 1 }.Select(length => Enumerable.Range(0, length).Select(_ => random.Next(3)).ToArray())]);

    public static double LogRising(double start, double count) =>
        SpecialFunctions.GammaLn(start + count) - SpecialFunctions.GammaLn(start);

    public ChainComponents Model(TransitionModel? transitions = null) =>
        new(new WordPrior(Words, Beta), transitions ?? new FixedTransitions(Alpha), Data);

    public StateCounts First(int seed = 1) => Model().First(States, 0, Data.Steps, Sequences.Length, new RandomStream(seed));

    public int Before(int[] path, int step) => Data.FirstOf(step) == step ? States : path[step - 1];

    /// <summary>p(words, path).</summary>
    public double Joint(int[] path)
    {
        double[,] moves = new double[States + 1, States + 1];
        double[,] emitted = new double[States, Words + 1];
        double chance = 1;
        for (int step = 0; step < path.Length; step++)
        {
            (int from, int to) = (Before(path, step), path[step]);
            chance *= (moves[from, to]++ + Alpha) / (moves[from, States]++ + (States * Alpha));
            chance *= (emitted[to, Data.Symbols[step]]++ + Beta) / (emitted[to, Words]++ + (Words * Beta));
        }

        return chance;
    }
}
