using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// Independent counts, each with a gamma prior on its rate. The features are each column's count, whether each is
/// present, and last Σ log count!.
/// </summary>
/// <param name="means">The prior's mean of each rate, which is positive.</param>
/// <param name="shape">The prior's shape: the events that it is worth.</param>
internal sealed class PoissonFamily(double[] means, double shape) : Family(isPoint: false)
{
    private readonly double[] priorRates = Array.ConvertAll(means, mean => shape / mean);
    private readonly double priorShape = shape;

    public override int Features => (2 * Size) + 1;

    public override double FreeParameters => Size;

    private int Size => priorRates.Length;

    public override Posterior Fit(double[] statistics) => new Component(this, statistics);

    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        features[^1] = 0;
        for (int column = 0; column < Size; column++)
        {
            (features[column], features[Size + column]) = double.IsNaN(values[column]) ? (0, 0) : (values[column], 1);
            features[^1] += values[column] > 1 ? Gammas.Log(values[column] + 1) : 0;
        }
    }

    // KL between Poisson distributions whose rates are the two items' counts, smoothed.
    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed) => item => Enumerable.Range(0, Size)
        .Select(column => (Own: items.Dense[item, column] + priorShape, Other: items.Dense[seed, column] + priorShape))
        .Sum(rates => (rates.Own * Math.Log(rates.Own / rates.Other)) - rates.Own + rates.Other);

    private sealed class Component(PoissonFamily family, double[] statistics) : Posterior
    {
        private readonly double[] shapes =
            Array.ConvertAll(statistics[..family.Size], sum => family.priorShape + Math.Max(0, sum));
        private readonly double[] rates =
            [.. family.priorRates.Select((rate, column) => rate + Math.Max(0, statistics[family.Size + column]))];

        public override double LogEvidence => shapes
            .Select(
                (own, column) => LogNormaliser(own, rates[column]) - LogNormaliser(family.priorShape, family.priorRates[column]))
            .Sum() - statistics[^1];

        public override IEnumerable<(string Table, double[] Row)> Parameters =>
            [("rates", [.. shapes.Zip(rates, (own, rate) => Math.Min(1e9, own / rate))])];

        public override void Weigh(Span<double> weights)
        {
            weights[^1] = -1;
            for (int column = 0; column < rates.Length; column++)
            {
                weights[column] = Gammas.Digamma(shapes[column]) - Math.Log(rates[column]);
                weights[rates.Length + column] = -shapes[column] / rates[column];
            }
        }

        public override void WeighDraw(Random random, Span<double> weights)
        {
            weights[^1] = -1;
            for (int column = 0; column < rates.Length; column++)
            {
                weights[column] = Gammas.LogDraw(shapes[column], random) - Math.Log(rates[column]);
                weights[rates.Length + column] = -Math.Exp(weights[column]);
            }
        }

        // The negative binomial distribution.
        public override double LogPredictive(FeatureBatch items, int item)
        {
            ReadOnlySpan<double> features = items.Dense[item];
            double sum = -features[^1];
            for (int column = 0; column < rates.Length; column++)
            {
                sum += LogNormaliser(shapes[column] + features[column], rates[column] + features[rates.Length + column])
                    - LogNormaliser(shapes[column], rates[column]);
            }

            return sum;
        }

        private static double LogNormaliser(double shape, double rate) => Gammas.Log(shape) - (shape * Math.Log(rate));
    }
}
