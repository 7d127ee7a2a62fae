using System.Numerics.Tensors;
using Marginalia.Distributions.Conjugate;

namespace Marginalia.Distributions;

/// <summary>
/// Independent columns of any families, as point estimates for the schedules that train mixtures. After the columns' features
/// comes the part of the log density that no cluster affects.
/// </summary>
internal sealed class ColumnClusters(ColumnSet set, ColumnScale[] scales) : Family(isPoint: true)
{
    private readonly int[] latent = [.. Enumerable.Range(0, set.Count).Where(column => set[column].IsLatent)];

    public override int Features => set.Features + 1;

    public override double FreeParameters => set.FreeParameters;

    public override Posterior Fit(double[] statistics)
    {
        double[] parameters = set.Broad(scales);
        set.Estimate(statistics, scales, parameters);
        return new Component(set, scales, statistics, parameters);
    }

    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        set.Describe(values, scales, features);
        features[^1] = set.LogBase(values);
    }

    public override HiddenPart? HiddenIn(ReadOnlySpan<double> values) =>
        latent.Length == 0 ? null : new Latents(set, scales, latent, values.ToArray());

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed)
    {
        double[] origin = set.Locate(items.Items.Values[seed], scales);
        return item => Math.Pow(TensorPrimitives.Distance<double>(set.Locate(items.Items.Values[item], scales), origin), 2);
    }

    private sealed class Component(ColumnSet set, ColumnScale[] scales, double[] statistics, double[] parameters) : Posterior
    {
        public override double LogEvidence => statistics[^1] + set.Families.Select((family, column) =>
            family.Weight(statistics.AsSpan(set.FeaturesOf(column))) < Emissions.LeastWeight
                ? 0
                : family.LogFit(statistics.AsSpan(set.FeaturesOf(column)), Of(column), scales[column])).Sum();

        public override IEnumerable<(string Table, double[] Row)> Parameters =>
            set.Tables.Select(table => (table.Key.Name, table.Select(place => parameters[place]).ToArray()));

        public override void Weigh(Span<double> weights)
        {
            weights[^1] = 1;
            for (int column = 0; column < set.Count; column++)
            {
                set[column].Weigh(Of(column), scales[column], weights[set.FeaturesOf(column)]);
            }
        }

        // A point estimate is certain.
        public override void WeighDraw(Random random, Span<double> weights) => Weigh(weights);

        public override double LogPredictive(FeatureBatch items, int item)
        {
            double[] weights = new double[set.Features + 1];
            Weigh(weights);
            return TensorPrimitives.Dot<double>(items.Dense[item], weights) + (items.HiddenIn(item)?.SumOut(weights).Gain ?? 0);
        }

        private ReadOnlySpan<double> Of(int column) => parameters.AsSpan(set.ParametersOf(column));
    }

    /// <summary>The hidden variables of one row's columns.</summary>
    private sealed class Latents(ColumnSet set, ColumnScale[] scales, int[] columns, double[] values) : HiddenPart
    {
        public override (double Gain, double Entropy) SumOut(ReadOnlySpan<double> weights) => Complete(weights, 0, []);

        public override void AddExpected(ReadOnlySpan<double> weights, double share, Span<double> statistics) =>
            Complete(weights, share, statistics);

        // Point estimates are never sampled, so a hard assignment takes the expectation.
        public override void Draw(ReadOnlySpan<double> weights, Random random, Span<double> features) =>
            Complete(weights, 1, features);

        private (double Gain, double Entropy) Complete(ReadOnlySpan<double> weights, double share, Span<double> statistics)
        {
            (double Gain, double Entropy) sum = (0, 0);
            Span<double> lacking = stackalloc double[set.MostFeatures];
            foreach (int column in columns)
            {
                if (double.IsNaN(values[column]))
                {
                    continue;
                }

                Range own = set.FeaturesOf(column);
                (double gain, double entropy) = set[column].Complete(values[column], scales[column], weights[own], lacking);
                sum = (sum.Gain + gain, sum.Entropy + entropy);
                if (share > 0)
                {
                    TensorPrimitives.MultiplyAdd(lacking[..set[column].Features], share, statistics[own], statistics[own]);
                }
            }

            return sum;
        }
    }
}
