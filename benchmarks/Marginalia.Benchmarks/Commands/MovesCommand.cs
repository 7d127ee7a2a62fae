using System.CommandLine;
using Marginalia.Benchmarks.Synthetic;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The experiments of Hughes (2016) on birth, merge and delete moves.</summary>
internal static class MovesCommand
{
    public static Command Create()
    {
        var runs = new Option<int>("--runs") { Description = "Seeds for each row.", DefaultValueFactory = _ => 3 };
        var command =
            new Command("moves", "Edges from one cluster, bars from fifty topics, and deletes against merges.") { runs };
        command.SetAction(parsed =>
        {
            Console.WriteLine("| Data | Training | Components | Quality | Seconds |\n|---|---|---|---|---|");
            int[] seeds = [.. Enumerable.Range(1, parsed.GetValue(runs))];
            Edges(seeds);
            Bars(seeds);
            OneGaussian(seeds);
        });
        return command;
    }

    private static void Edges(int[] seeds)
    {
        Dataset patches = ComponentData.Edges(100_000, seed: 0);
        var options = new DpMixtureOptions { Emission = ClusterFamily.ZeroMeanGaussian, BatchSize = 1000 };
        foreach ((string name, DpMixtureOptions how) in (ValueTuple<string, DpMixtureOptions>[])[
            ("Moves, from 1", options),
            ("Stochastic, from 25", options with { Method = TrainingMethod.Stochastic, Components = 25 })])
        {
            Row("Edges", name, "V-measure", seeds, seed => DpMixture.Train(patches, how with { Seed = seed }), model =>
                $"{model.Evaluate(patches).VMeasure:0}");
        }
    }

    private static void Bars(int[] seeds)
    {
        Dataset documents = Dataset.FromWords(ComponentData.Bars(1000, 200, side: 30, barsEachWay: 5, seed: 0));
        foreach ((string name, Moves moves) in (ValueTuple<string, Moves>[])[
            ("Merges and deletes, from 50", Moves.Merge | Moves.Delete), ("No moves, from 50", Moves.None)])
        {
            var options = new HdpTopicsOptions { Topics = 50, Moves = moves, Concentration = 0.5 };
            Row("Bars", name, "Bars found", seeds, seed => HdpTopics.Train(documents, options with { Seed = seed }), model =>
                $"{ComponentData.BarsFound(model, 30, 5)}");
        }
    }

    private static void OneGaussian(int[] seeds)
    {
        Dataset points = ComponentData.Blobs(25_000, columns: 1, clusters: 1, spread: 0, seed: 0);
        foreach ((string name, Moves moves) in (ValueTuple<string, Moves>[])[
            ("Merges, from 5", Moves.Merge), ("Merges and deletes, from 5", Moves.Merge | Moves.Delete)])
        {
            var options = new DpMixtureOptions { Components = 5, Moves = moves, Concentration = 10, Prior = 1, Epochs = 50 };
            Row("One Gaussian", name, "Largest weight", seeds, seed => DpMixture.Train(
                points, options with { Seed = seed }), model =>
                $"{model.Weights[0]:0.00}");
        }
    }

    private static void Row<TModel>(
        string data, string training, string measure, int[] seeds, Func<int, TrainingResult<TModel>> train,
        Func<TModel, string> quality)
        where TModel : ComponentModel
    {
        TrainingResult<TModel>[] runs = [.. seeds.Select(train)];
        Console.WriteLine(
            $"| {data} | {training} | {string.Join(", ", runs.Select(run => run.Model.Components))} "
            + $"| {measure} {string.Join(", ", runs.Select(run => quality(run.Model)))} "
            + $"| {runs.Average(run => run.Summary.Elapsed.TotalSeconds):0.0} |");
    }
}
