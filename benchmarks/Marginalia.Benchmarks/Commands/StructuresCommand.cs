using System.CommandLine;
using System.Diagnostics;
using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Neural;
using Marginalia.Numerics;
using ScottPlot;

namespace Marginalia.Benchmarks.Commands;

/// <summary>
/// The time of one step of inference, both passes and the rules' gradient, against the number of states. The tables
/// are given, so that the figures show the recursions and not the networks that make them.
/// </summary>
internal static class StructuresCommand
{
    private const int Ratio = 8;
    private const int Words = 64;

    public static Command Create()
    {
        var output = new Option<string>("--out") { Description = "The PNG file to write.", Required = true };
        var command = new Command("structures", "Dense, low-rank and rank-space inference on chains and trees.") { output };
        command.SetAction(parsed =>
        {
            var figure = new Multiplot();
            figure.AddPlots(2);
            figure.Layout = new ScottPlot.MultiplotLayouts.Columns();
            Draw(figure.GetPlot(0), "Chains, 4,096 tokens", "States", Batch(128, 32), [
                ("Dense", [512, 1024, 2048, 4096, 8192], DenseChain),
                ("Low rank", [512, 1024, 2048, 4096, 8192], LowRankChain),
                ("Rank space", [512, 1024, 2048, 4096, 8192], RankSpaceChain)]);
            Draw(figure.GetPlot(1), "Trees, 4 sentences of 40 words", "Nonterminals", Batch(4, 40), [
                ("Dense", [32, 64, 128, 256], states => PairTrees(states, isLowRank: false)),
                ("Low rank", [32, 64, 128, 256], states => PairTrees(states, isLowRank: true)),
                ("TD-PCFG", [32, 64, 128, 256, 1024, 4096], states => RankTrees(states, inRankSpace: false)),
                ("Rank space", [32, 64, 128, 256, 1024, 4096], states => RankTrees(states, inRankSpace: true))]);
            figure.SavePng(parsed.GetRequiredValue(output), 960, 420);
        });
        return command;
    }

    private static void Draw(
        Plot plot, string title, string axis, SequenceBatch batch,
        (string Name, int[] Sizes, Func<int, Action<Tape, SequenceBatch>> Build)[] lines)
    {
        Console.WriteLine($"\n{title}: milliseconds at each number of {axis.ToLowerInvariant()}");
        foreach ((string name, int[] sizes, Func<int, Action<Tape, SequenceBatch>> build) in lines)
        {
            double[] times = Array.ConvertAll(sizes, size => Milliseconds(build(size), batch));
            Console.WriteLine($"| {name} | {string.Join(" | ", sizes.Zip(times, (size, time) => $"{size}: {time:0.0}"))} |");
            plot.Add.Scatter(Array.ConvertAll(sizes, size => Math.Log2(size)), Array.ConvertAll(times, Math.Log10)).LegendText =
                name;
        }

        plot.Axes.Bottom.TickGenerator =
            new ScottPlot.TickGenerators.NumericAutomatic
            {
                IntegerTicksOnly = true,
                LabelFormatter = x =>
                $"{Math.Pow(2, x):0}"
            };
        plot.Axes.Left.TickGenerator =
            new ScottPlot.TickGenerators.NumericAutomatic
            {
                IntegerTicksOnly = true,
                LabelFormatter = y =>
                $"{Math.Pow(10, y):0.#}"
            };
        plot.Title(title);
        plot.XLabel(axis);
        plot.YLabel("Milliseconds a step");
        plot.ShowLegend(Alignment.UpperLeft);
    }

    /// <summary>The best of at least two steps after the first, and of as many as fit in a second and a half.</summary>
    private static double Milliseconds(Action<Tape, SequenceBatch> step, SequenceBatch batch)
    {
        var tape = new Tape();
        List<double> times = [];
        while (times.Count < 3 || times.Sum() < 1500)
        {
            long started = Stopwatch.GetTimestamp();
            tape.Reset();
            step(tape, batch);
            tape.Backward();
            times.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
        }

        return times.Skip(1).Min();
    }

    private static SequenceBatch Batch(int sentences, int length)
    {
        var random = new Random(1);
        Corpus text = Corpus.FromWords(
            Enumerable.Range(0, sentences).Select(_ => Enumerable.Range(0, length).Select(_ => $"{random.Next(Words)}")));
        var corpus = new EncodedCorpus(text, VocabularyBuilder.Build(text, null, false, null, 1));
        return new SequenceBatch().Load(corpus, corpus.ItemsWithin(1, length)).Renumber(corpus.IdCount);
    }

    // The time does not depend on the values, so every row is uniform.
    private static Tensor Table(int rows, int columns)
    {
        Matrix<float> values = Matrix.Uninitialized<float>(rows, columns);
        Workers.For(rows, values, static (matrix, row) => matrix[row].Fill(1f / matrix.Columns));
        return new Tensor { Value = values, Gradient = Matrix.Zeros<float>(rows, columns) };
    }

    private static Action<Tape, SequenceBatch> Chain(int size, Tensor first, Tensor? second)
    {
        (var node, Tensor start, Tensor emission) = (new ChainNode(), Table(1, size), Table(Words, size));
        return (tape, batch) =>
        {
            emission.HasGradient = false;
            node.LogLikelihood(
                tape, batch, start, first, second is null ? default(Factor?) : new Factor(second, false), emission);
        };
    }

    private static Action<Tape, SequenceBatch> DenseChain(int states) => Chain(states, Table(states, states), null);

    private static Action<Tape, SequenceBatch> LowRankChain(int states) =>
        Chain(states, Table(states, states / Ratio), Table(states / Ratio, states));

    private static Action<Tape, SequenceBatch> RankSpaceChain(int states) =>
        Chain(states / Ratio, Table(states / Ratio, states), Table(states, states / Ratio));

    // Trees have twice as many preterminals as nonterminals, and the words' vectors are given.
    private static Action<Tape, SequenceBatch> PairTrees(int states, bool isLowRank)
    {
        var node = new ChartNode(new PairChart());
        (Tensor root, Tensor words) =
            (Table(1, states * (states + 1)), Table(Words, (int)PairChart.WordSize(states, 2 * states)));
        Tensor pairs = Table(isLowRank ? states / Ratio : states, states * states);
        Factor? parent = isLowRank ? Table(states, states / Ratio).Transposed : default(Factor?);
        return (tape, batch) => node.LogLikelihood(tape, batch, root, pairs.Transposed, parent, words);
    }

    // TD-PCFG (Yang, Zhao and Tu 2021) sends every span through the nonterminals. Rank space sums them out first.
    private static Action<Tape, SequenceBatch> RankTrees(int states, bool inRankSpace)
    {
        int rank = states / Ratio;
        (Tensor root, Tensor words, Tensor parent, Tensor sides) =
            (Table(1, rank), Table(Words, 2 * rank), Table(states, rank), Table(2 * rank, states));
        var node = new ChartNode(new RankChart()) { KeepsFactorsApart = !inRankSpace };
        return (tape, batch) => node.LogLikelihood(tape, batch, root, parent.Transposed, sides.Transposed, words);
    }
}
