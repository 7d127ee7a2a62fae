using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// Outcomes in groups, each with a symmetric Dirichlet prior: one group of all words or categories, or a group of
/// one and zero for each Bernoulli column. A bag's density is that of its words in one order.
/// </summary>
internal sealed class DirichletFamily : Family
{
    // Below this share of the prior, log Γ is linear to 1e-12. Most of a topic's counts are so small.
    private const double Linear = 1e-6;

    private readonly bool isBernoulli;
    private readonly int groupSize;

    // For one column of categories: their numbers, and the name of their table.
    private (double[] Codes, string Table)? categories;

    private DirichletFamily(int features, bool isBernoulli, double prior, bool isPoint)
        : base(isPoint)
    {
        (Features, this.isBernoulli, Prior) = (features, isBernoulli, prior);
        groupSize = isBernoulli ? 2 : features;
    }

    public override int Features { get; }

    /// <summary>The pseudo-count of each outcome.</summary>
    public double Prior { get; }

    public override double FreeParameters => Features - (Features / groupSize);

    public static DirichletFamily Multinomial(int words, double prior, bool isPoint = false) => new(words, false, prior, isPoint);

    public static DirichletFamily Bernoulli(int columns, double prior, bool isPoint = false) =>
        new(2 * columns, true, prior, isPoint);

    public static DirichletFamily Categorical(double[] codes, string table, double prior) =>
        new(codes.Length, false, prior, isPoint: false) { categories = (codes, table) };

    public override Posterior Fit(double[] statistics) => new Component(this, statistics);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double LogEvidence(ReadOnlySpan<double> statistics)
    {
        if (IsPoint)
        {
            return base.LogEvidence(statistics);
        }

        (double ofPrior, double slope, double small) = (Gammas.Log(Prior), Gammas.Digamma(Prior), Linear * Prior);
        double sum = 0;
        for (int first = 0; first < statistics.Length; first += groupSize)
        {
            ReadOnlySpan<double> counts = statistics.Slice(first, groupSize);
            double total = Math.Max(0, TensorPrimitives.Sum(counts));
            sum += Gammas.Log(Prior * groupSize) - Gammas.Log(total + (Prior * groupSize)) + (slope * total);
            foreach (double count in counts)
            {
                if (count > small)
                {
                    sum += Gammas.Log(count + Prior) - ofPrior - (slope * count);
                }
            }
        }

        return sum;
    }

    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        for (int outcome = 0; outcome < categories?.Codes.Length; outcome++)
        {
            features[outcome] = values[0] == categories.Value.Codes[outcome] ? 1 : 0;
        }

        for (int column = 0; isBernoulli && column < values.Length; column++)
        {
            double value = values[column];
            (features[2 * column], features[(2 * column) + 1]) = double.IsNaN(value) ? (0, 0) : (value, 1 - value);
        }
    }

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed)
    {
        if (!items.Items.HasBags)
        {
            return item => Math.Pow(TensorPrimitives.Distance<double>(items.Dense[item], items.Dense[seed]), 2);
        }

        // KL(the item's frequencies ‖ the seed's, smoothed).
        double[] logs = new double[Features];
        items.AddTo(seed, 1, logs);
        double total = logs.Sum() + (Prior * Features);
        TensorPrimitives.Add(logs, Prior, logs);
        TensorPrimitives.Log(logs, logs);
        return item => item == seed ? 0 : Divergence(items.Items.Words(item), items.Items.Counts(item), logs, total);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Divergence(ReadOnlySpan<int> words, ReadOnlySpan<double> counts, double[] logs, double total)
    {
        (double length, double sum) = (0, 0);
        for (int place = 0; place < words.Length; place++)
        {
            length += counts[place];
            sum += counts[place] * ((counts[place] == 1 ? 0 : Math.Log(counts[place])) - logs[words[place]]);
        }

        return length == 0 ? 0 : Math.Max(0, (sum / length) + Math.Log(total / length));
    }

    private sealed class Component(DirichletFamily family, double[] counts) : Posterior
    {
        private readonly double[] totals = [.. Enumerable.Range(0, counts.Length / family.groupSize).Select(group =>
            Math.Max(0, TensorPrimitives.Sum<double>(counts.AsSpan(group * family.groupSize, family.groupSize)))
            + (family.Prior * family.groupSize))];

        public override double LogEvidence => family.IsPoint
            ? Enumerable.Range(0, counts.Length).Sum(outcome => Pseudo(outcome) * Math.Log(Mean(outcome)))
            : family.LogEvidence(counts);

        public override IEnumerable<(string Table, double[] Row)> Parameters => family.isBernoulli
            ? [("probabilities", [.. totals.Select((_, column) => Mean(2 * column))])]
            : [(family.categories?.Table ?? "emission", [.. counts.Select((_, word) => Mean(word))])];

        public override void Weigh(Span<double> weights)
        {
            Func<double, double> log = family.IsPoint ? Math.Log : Gammas.Digamma;
            double[] ofTotals = Array.ConvertAll(totals, total => log(total));
            double ofUnseen = log(family.Prior);
            for (int outcome = 0; outcome < counts.Length; outcome++)
            {
                weights[outcome] = (counts[outcome] > 0 ? log(Pseudo(outcome)) : ofUnseen) - ofTotals[outcome / family.groupSize];
            }
        }

        public override void WeighDraw(Random random, Span<double> weights)
        {
            double[] shapes = [.. counts.Select((_, outcome) => Pseudo(outcome))];
            for (int first = 0; first < counts.Length; first += family.groupSize)
            {
                LogDirichlet.Draw(shapes.AsSpan(first, family.groupSize), random, weights.Slice(first, family.groupSize));
            }
        }

        public override double LogPredictive(FeatureBatch items, int item)
        {
            double sum = 0;
            if (!items.Items.HasBags)
            {
                ReadOnlySpan<double> features = items.Dense[item];
                for (int outcome = 0; outcome < features.Length; outcome++)
                {
                    sum += features[outcome] > 0 ? Math.Log(Mean(outcome)) : 0;
                }

                return sum;
            }

            ReadOnlySpan<int> words = items.Items.Words(item);
            ReadOnlySpan<double> times = items.Items.Counts(item);
            for (int place = 0; place < words.Length; place++)
            {
                sum += LogRising(Pseudo(words[place]), times[place]);
            }

            return sum - LogRising(totals[0], TensorPrimitives.Sum(times));
        }

        private static double LogRising(double start, double steps) =>
            steps == 1 ? Math.Log(start) : Gammas.Log(start + steps) - Gammas.Log(start);

        private double Pseudo(int outcome) => Math.Max(0, counts[outcome]) + family.Prior;

        private double Mean(int outcome) => Pseudo(outcome) / totals[outcome / family.groupSize];
    }
}
