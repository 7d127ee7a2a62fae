using System.CommandLine;
using System.Diagnostics;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The rank-space transform on two grammars that have no tuned engine.</summary>
internal static class FggCommand
{
    private const int Words = 20;
    private const int Repeats = 3;

    public static Command Create()
    {
        var command = new Command("fgg", "Sum-products over states and over ranks, of a semi-Markov model and ternary rules.");
        command.SetAction(_ =>
        {
            Console.WriteLine(
                "| Grammar | Rules | States | Rank | Over states | Transform | Over ranks | Speed-up | With the transform "
                + "| Gap in log Z |");
            Console.WriteLine("|---|---|---|---|---|---|---|---|---|---|");
            Compare("Semi-Markov, 1,000 words", 2048, 128, (states, rank) => SemiMarkov(states, rank, length: 1000, longest: 8));
            Compare("Binary and ternary rules, 20 words", 2048, 128, (states, rank) => Ternary(states, rank, length: 20));
        });
        return command;
    }

    private static void Compare(string name, int states, int rank, Func<int, int, FactorGraphGrammar> build)
    {
        FactorGraphGrammar grammar = build(states, rank);
        (double overStates, double expected) = Time(() => grammar.SumProduct().LogTotal);
        (double transform, FactorGraphGrammar ranks) = Time(() => grammar.ToRankSpace().Grammar);
        (double overRanks, double found) = Time(() => ranks.SumProduct().LogTotal);
        Console.WriteLine(
            $"| {name} | {grammar.Rules.Length:N0} | {states:N0} | {rank} | {overStates:0.000} s | {transform:0.000} s | "
            + $"{overRanks:0.000} s | {overStates / overRanks:0}× | {overStates / (transform + overRanks):0.0}× | "
            + $"{Math.Abs(found - expected):0e0} |");
    }

    /// <summary>The quickest of a few runs.</summary>
    private static (double Seconds, T Result) Time<T>(Func<T> work) => Enumerable.Range(0, Repeats)
        .Select(_ =>
        {
            long started = Stopwatch.GetTimestamp();
            T result = work();
            return (Seconds: Stopwatch.GetElapsedTime(started).TotalSeconds, result);
        })
        .MinBy(run => run.Seconds);

    /// <summary>A state draws a rank, and the rank draws a duration, that many words and the next state.</summary>
    private static FactorGraphGrammar SemiMarkov(int states, int rank, int length, int longest)
    {
        var random = new Random(1);
        FggBuilder builder = Begin(random, states).Domain("Rank", rank).Domain("Duration", longest)
            .Terminal("draw", Table(random, rank, states), "Rank", "State")
            .Terminal("enter", Table(random, rank, states), "Rank", "State")
            .Terminal("last", Table(random, rank, longest), "Rank", "Duration")
            .Terminal("emit", Table(random, rank, Words), "Rank", "Word")
            .Nonterminal($"X{length}", "State").Rule($"X{length}(a) ->");
        AddObservations(builder, "lasts", "Duration", longest);
        int[] words = [.. Enumerable.Range(0, length).Select(_ => random.Next(Words))];
        for (int start = length - 1; start >= 0; start--)
        {
            builder.Nonterminal($"X{start}", "State");
            for (int span = 1; span <= Math.Min(longest, length - start); span++)
            {
                string emissions =
                    string.Join(' ', Enumerable.Range(0, span).Select(t => $"emit(q, w{t}) is{words[start + t]}(w{t})"));
                builder.Rule(
                    $"X{start}(a) -> draw(q, a) last(q, d) lasts{span - 1}(d) {emissions} enter(q, b) X{start + span}(b)");
            }
        }

        return builder.Rule("S -> start(a) X0(a)").Build("S");
    }

    private static FactorGraphGrammar Ternary(int states, int rank, int length)
    {
        var random = new Random(1);
        FggFactor Cp(int nodes) => FggFactor.FromCp([.. Enumerable.Range(0, nodes).Select(_ => Rows(random, rank, states))]);

        FggBuilder builder = Begin(random, states)
            .Terminal("two", Cp(3), "State", "State", "State")
            .Terminal("three", Cp(4), "State", "State", "State", "State")
            .Terminal("emit", Table(random, states, Words), "State", "Word");
        for (int end = 1; end <= length; end++)
        {
            builder.Nonterminal($"X{end - 1}_{end}", "State")
                .Rule($"X{end - 1}_{end}(a) -> emit(a, w) is{random.Next(Words)}(w)");
            for (int start = end - 2; start >= 0; start--)
            {
                builder.Nonterminal($"X{start}_{end}", "State");
                for (int first = start + 1; first < end; first++)
                {
                    builder.Rule($"X{start}_{end}(a) -> two(a, b, c) X{start}_{first}(b) X{first}_{end}(c)");
                    for (int second = first + 1; second < end; second++)
                    {
                        string children = $"X{start}_{first}(b) X{first}_{second}(c) X{second}_{end}(d)";
                        builder.Rule($"X{start}_{end}(a) -> three(a, b, c, d) {children}");
                    }
                }
            }
        }

        return builder.Rule($"S -> start(a) X0_{length}(a)").Build("S");
    }

    private static FggBuilder Begin(Random random, int states)
    {
        FggBuilder builder = new FggBuilder().Domain("State", states).Domain("Word", Words).Nonterminal("S")
            .Terminal("start", FggFactor.FromTable([states], Rows(random, 1, states)[0]), "State");
        AddObservations(builder, "is", "Word", Words);
        return builder;
    }

    private static void AddObservations(FggBuilder builder, string prefix, string domain, int size)
    {
        foreach (int value in Enumerable.Range(0, size))
        {
            builder.Terminal(
                $"{prefix}{value}",
                FggFactor.FromTable([size], Enumerable.Range(0, size).Select(other => other == value ? 1.0 : 0)),
                domain);
        }
    }

    private static FggFactor Table(Random random, int rows, int columns) =>
        FggFactor.FromTable([rows, columns], Rows(random, rows, columns).SelectMany(row => row));

    private static double[][] Rows(Random random, int rows, int columns) =>
        [.. Enumerable.Range(0, rows)
            .Select(_ => Enumerable.Range(0, columns).Select(_ => random.NextDouble() / columns).ToArray())];
}
