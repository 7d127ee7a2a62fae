using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>A mixture's tables, checked, and the densities that they give. Thread-safe.</summary>
internal sealed class ClusterTables
{
    private readonly Matrix<double> logWordsByCluster;

    // For a Bayesian model: its posteriors over the parameters, which predictions integrate out.
    private readonly (Family Family, double[] LogWeights, Posterior[] Clusters)? predictive;

    public ClusterTables(ModelFile file)
    {
        Weights = file.Distributions<double>("weights", 1, null, "one entry a component")[0].ToArray();
        Kind = KindOf(file);
        ColumnSet? columns = Families = ColumnFamilies.Read(file, ChoiceNames.Of(Kind));
        Emissions = Kind switch
        {
            ClusterFamily.Multinomial => null,
            _ when columns is not null => ColumnEmissions.Read(file, Weights.Length, columns),
            _ => GaussianEmissions.Read(file, Weights.Length, hasHistory: false),
        };
        Space = ItemSpace.Read(file, Emissions?.Columns ?? 0);
        if (Emissions is null)
        {
            Words = file.Distributions<double>("emission", Weights.Length, Space.Words.Count, "components × words");
            logWordsByCluster = Matrix.Of(Words.Columns, Words.Rows, (word, cluster) => Math.Log(Words[cluster, word]));
        }

        if (file.Tables.ContainsKey("statistics"))
        {
            Family family = ClusterPrior.Read(file, Kind, Space.Width + Space.Words.Count, columns).Create(isPoint: false);
            double[] logs = LogSpace.Of<double>(file.Distributions<double>("predictive_weights", 1, null, "one entry a row")[0]);
            predictive = (family, logs, Fit(file, family, logs.Length));
        }
    }

    public ClusterFamily Kind { get; }

    /// <summary>The columns' families, if they are independent given the cluster.</summary>
    public ColumnSet? Families { get; }

    public double[] Weights { get; }

    public ItemSpace Space { get; }

    /// <summary>The clusters' distributions over rows, or null for words.</summary>
    public Emissions? Emissions { get; }

    /// <summary>clusters × words, or empty for rows.</summary>
    public Matrix<double> Words { get; }

    /// <summary>items × clusters: log weight plus log density, at the mean parameters. Missing values are summed out.</summary>
    public Matrix<double> LogJoint(ItemBatch items, Arena<double> memory)
    {
        Matrix<double> logs = memory.TakeZeros(items.Count, Weights.Length);
        var rows = new Observations([0, items.Count]) { Values = items.Values };
        Emissions?.LogDensities(new Steps(rows, Enumerable.Range(0, items.Count).ToArray(), memory.Inner), logs);
        double[] logWeights = LogSpace.Of<double>(Weights);
        Workers.ForRows(items.Count, 32L * logs.Columns, logs, (sums, item) =>
        {
            if (items.HasBags)
            {
                Kernels<double>.Best.AddWeightedRows(items.Counts(item), items.Words(item), logWordsByCluster, sums[item]);
            }

            TensorPrimitives.Add<double>(sums[item], logWeights, sums[item]);
        });
        return logs;
    }

    public double[] LogLikelihoods(ItemBatch items, Arena<double> memory)
    {
        bool Integrates(int item) => predictive is var (family, _, _)
            && (family.SkipsMissing || !double.IsNaN(TensorPrimitives.Sum<double>(items.Values[item])));
        Matrix<double> plain = Enumerable.Range(0, items.Count).All(Integrates) ? default : LogJoint(items, memory);
        FeatureBatch features = predictive is null ? default : new(predictive.Value.Family, items, memory);
        double[] results = new double[items.Count];
        Workers.ForRows(items.Count, 256L * Weights.Length, results, (logs, item) => logs[item] = Integrates(item)
            ? LogSpace.Sum([.. predictive!.Value.Clusters.Zip(
                predictive.Value.LogWeights, (cluster, log) => log + cluster.LogPredictive(features, item))])
            : LogSpace.Sum(plain[item]));
        return results;
    }

    private static Posterior[] Fit(ModelFile file, Family family, int count)
    {
        try
        {
            return [.. file.Within("statistics", count, family.Features, "rows × statistics").ToRows().Select(family.Fit)];
        }
        catch (ArgumentException)
        {
            throw file.Error("The table 'statistics' is not that of any items. Remove it, to score with the other tables.");
        }
    }

    private static ClusterFamily KindOf(ModelFile file)
    {
        ClusterFamily[] kinds = Enum.GetValues<ClusterFamily>();
        string[] names = Array.ConvertAll(kinds, ChoiceNames.Of);
        string? guess = file.Properties.ContainsKey("column_families") ? ColumnFamilies.ByColumn : ColumnFamilies.Guess(file);
        return (file.Text("family") ?? (file.Tables.ContainsKey("emission") ? null : guess)) is { } name
            ? Array.IndexOf(names, name) is >= 0 and int place
                ? kinds[place]
                : throw file.Error($"The family '{name}' is not known. Use one of {string.Join(", ", names)}.")
            : file.Tables.ContainsKey("emission") ? ClusterFamily.Multinomial
            : file.Tables.ContainsKey("variances") ? ClusterFamily.DiagonalGaussian
            : ClusterFamily.Gaussian;
    }
}
