using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// Independent normal columns under a normal-gamma prior: each with its own precision, or all with one, or all with a
/// precision of one after whitening by a known covariance. With z = (x - centre) / scale, the features are whether each
/// column is present, then z, then z².
/// </summary>
internal sealed class NormalGammaFamily : Family
{
    private readonly double[] centre;
    private readonly double[] scale;
    private readonly int groupSize;
    private readonly double strength;
    private readonly double meanStrength;
    private readonly double[] priorVariances;
    private readonly (Dense Whole, Covariance Parts)? known;

    /// <summary>The prior is worth one observation with the given variance in z, and a hundredth of one for the mean.</summary>
    public NormalGammaFamily(double[] centre, double[] scale, bool isSpherical, double priorVariance, bool isPoint = false)
        : this(centre, scale, isSpherical, CovariancePrior.OneRow(centre.Length, priorVariance), isPoint)
    {
    }

    public NormalGammaFamily(double[] centre, double[] scale, bool isSpherical, CovariancePrior prior, bool isPoint = false)
        : base(isPoint)
    {
        (this.centre, this.scale, priorVariances) = (centre, scale, prior.Variances);
        groupSize = isSpherical ? centre.Length : 1;
        strength = isPoint ? PointStrength : prior.Rows;
        meanStrength = Math.Min(strength, prior.MeanRows);
    }

    /// <summary>Means are drawn around the centre, with so many times the known covariance.</summary>
    /// <exception cref="ArgumentException">The covariance is not positive definite.</exception>
    public NormalGammaFamily(double[] centre, Dense covariance, double spread, bool isPoint = false)
        : this(centre, new double[centre.Length], isSpherical: true, priorVariance: 0, isPoint)
    {
        known = (covariance, new Covariance(covariance));
        scale = known.Value.Parts.Lower.Diagonal().ToArray();
        meanStrength = isPoint ? PointStrength : 1 / spread;
    }

    /// <summary>Each column's least variance, or none. They are given in the data's units; a group keeps one in z.</summary>
    public double[] Floors
    {
        get;
        init => field = [.. value.Zip(scale, (floor, unit) => floor / unit / unit).Chunk(groupSize).Select(group => group.Min())];
    } = [];

    public override int Features => 3 * Size;

    public override double FreeParameters => Size + (known is null ? Size / groupSize : 0);

    public override bool SkipsMissing => known is null;

    private int Size => centre.Length;

    private double PriorShape => 1 + (strength * groupSize / 2);

    public override Posterior Fit(double[] statistics) => new Component(this, statistics);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        for (int column = 0; column < Size; column++)
        {
            double z = known is null ? (values[column] - centre[column]) / scale[column] : 0;
            for (int other = 0; known is not null && other <= column; other++)
            {
                double distance = double.IsNaN(values[other]) ? 0 : values[other] - centre[other];
                z += known.Value.Parts.Whitening.At(column, other) * distance;
            }

            (features[column], features[Size + column], features[(2 * Size) + column]) = double.IsNaN(z)
                ? (0, 0, 0)
                : (1, z, z * z);
        }
    }

    public override bool TryDescribeByFeature(Matrix<double> values, Matrix<double> features)
    {
        for (int column = 0; known is null && column < Size; column++)
        {
            features[column].Fill(1);
            LaneKernels.Best.Standardise(values[column], centre[column], scale[column], features[Size + column]);
            LaneKernels.Best.MultiplyPairs(features.SliceRows(Size + column, 1), features.SliceRows((2 * Size) + column, 1));
        }

        return known is null;
    }

    public override HiddenPart? HiddenIn(ReadOnlySpan<double> values)
    {
        if (known is null || !values.Contains(double.NaN))
        {
            return null;
        }

        double[] features = new double[Features];
        Describe(values, features);
        return new WhitenedGap(known.Value.Parts.Whitening, features[Size..(2 * Size)], Gap.PlacesIn(values, 0));
    }

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed) =>
        item => Math.Pow(
            TensorPrimitives.Distance<double>(items.Dense[item].Slice(Size, Size), items.Dense[seed].Slice(Size, Size)), 2);

    private double PriorRate(int group) =>
        Math.Max(strength * priorVariances[group] * groupSize / 2, LeastRate(group, PriorShape));

    /// <summary>The rate at which a group's expected precision is the most that its floor allows.</summary>
    private double LeastRate(int group, double shape) => Floors.Length > 0 ? Floors[group] * (shape - (IsPoint ? 1 : 0)) : 0;

    private sealed class Component : Posterior
    {
        private readonly NormalGammaFamily family;
        private readonly double[] counts;
        private readonly double[] means;

        // The gamma distribution of each group's precision.
        private readonly (double Shape, double Rate)[] groups;

        // What the bound gains back where a floor has raised a rate, as the items then lie nearer than it expects.
        private readonly double slack;

        public Component(NormalGammaFamily family, double[] statistics)
        {
            this.family = family;
            int size = family.Size;
            counts = Array.ConvertAll(statistics[..size], count => Math.Max(0, count));
            means = [.. counts.Select((_, column) => statistics[size + column] / Kappa(column))];
            groups =
                [.. Enumerable.Range(0, size / family.groupSize).Select(group => (family.PriorShape, family.PriorRate(group)))];
            for (int column = 0; column < size; column++)
            {
                ref (double Shape, double Rate) group = ref groups[column / family.groupSize];
                group.Shape += counts[column] / 2;
                group.Rate += Math.Max(0, statistics[(2 * size) + column] - (Kappa(column) * means[column] * means[column])) / 2;
            }

            for (int group = 0; group < groups.Length; group++)
            {
                (double shape, double rate) = groups[group];
                if (family.LeastRate(group, shape) is var least && least > rate)
                {
                    groups[group].Rate = least;
                    slack += (shape - (family.IsPoint ? 1 : 0)) * (1 - (rate / least));
                }
            }
        }

        /// <summary>Under a known covariance, a new item's variance beside it.</summary>
        private double Widening => 1 + (1 / Kappa(0));

        public override double LogEvidence => counts.Select((count, column) => family.IsPoint
                ? (count + family.strength) * LogBase(column)
                : (count * LogBase(column)) + (Math.Log(family.meanStrength / Kappa(column)) / 2)).Sum()
            + slack + groups.Select((group, place) => family.known is not null ? -group.Rate
                : family.IsPoint ? (group.Shape - 1) * (Math.Log((group.Shape - 1) / group.Rate) - 1)
                : LogNormaliser(group.Shape, group.Rate) - LogNormaliser(family.PriorShape, family.PriorRate(place))).Sum();

        public override IEnumerable<(string Table, double[] Row)> Parameters => family.known is var (whole, parts)
            ?
            [
                ("means", [.. (parts.Lower * Column.Build.Dense(means)).Zip(family.centre, (a, b) => a + b)]),
                ("covariances", whole.ToRowMajorArray()),
            ]
            :
            [
                ("means", [.. means.Select((mean, column) => family.centre[column] + (family.scale[column] * mean))]),
                ("variances", [.. family.scale.Select((unit, column) =>
                    unit * unit * groups[column / family.groupSize].Rate / (groups[column / family.groupSize].Shape - 1))]),
            ];

        public override void Weigh(Span<double> weights)
        {
            for (int column = 0; column < means.Length; column++)
            {
                (double shape, double rate) = groups[column / family.groupSize];
                double precision = family.known is null ? (shape - (family.IsPoint ? 1 : 0)) / rate : 1;
                double log = family.known is not null || family.IsPoint
                    ? Math.Log(precision)
                    : Gammas.Digamma(shape) - Math.Log(rate);
                Expand(column, means[column], precision, log - (family.IsPoint ? 0 : 1 / Kappa(column)), weights);
            }
        }

        public override void WeighDraw(Random random, Span<double> weights)
        {
            double[] logs = Array.ConvertAll(
                groups, group => family.known is null ? Gammas.LogDraw(group.Shape, random) - Math.Log(group.Rate) : 0);
            for (int column = 0; column < means.Length; column++)
            {
                double precision = Math.Exp(logs[column / family.groupSize]);
                double mean =
                    MathNet.Numerics.Distributions.Normal.Sample(random, means[column], 1 / Math.Sqrt(precision * Kappa(column)));
                Expand(column, mean, precision, logs[column / family.groupSize], weights);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override double LogPredictive(FeatureBatch items, int item)
        {
            if (family.known is not null && items.HiddenIn(item) is WhitenedGap gap)
            {
                return means.Select((_, column) => LogBase(column)).Sum() + gap.LogVolume
                    - ((((means.Length - gap.Count) * Math.Log(Widening)) + (gap.Nearest(means) / Widening)) / 2);
            }

            ReadOnlySpan<double> features = items.Dense[item];
            double sum = 0;
            for (int group = 0; group < groups.Length; group++)
            {
                (double present, double squares) = (0, 0);
                for (int column = group * family.groupSize; column < (group + 1) * family.groupSize; column++)
                {
                    double shrink = Kappa(column) / (Kappa(column) + 1);
                    double distance = features[means.Length + column] - means[column];
                    present += features[column];
                    squares += features[column] * shrink * distance * distance;
                    sum += features[column] * (LogBase(column) + (Math.Log(shrink) / 2));
                }

                (double shape, double rate) = groups[group];
                sum += family.known is null
                    ? LogNormaliser(shape + (present / 2), rate + (squares / 2)) - LogNormaliser(shape, rate)
                    : -squares / 2;
            }

            return sum;
        }

        public override void Impute(FeatureBatch items, int item, RandomStream random) =>
            (items.HiddenIn(item) as WhitenedGap)?.Draw(means, Widening, new Random((int)random.NextBits()), items.Dense[item]);

        private static double LogNormaliser(double shape, double rate) => Gammas.Log(shape) - (shape * Math.Log(rate));

        private double Kappa(int column) => family.meanStrength + counts[column];

        private double LogBase(int column) => -Math.Log(Math.Sqrt(2 * Math.PI) * family.scale[column]);

        private void Expand(int column, double mean, double precision, double twicePeak, Span<double> weights)
        {
            weights[column] = LogBase(column) + ((twicePeak - (precision * mean * mean)) / 2);
            weights[means.Length + column] = precision * mean;
            weights[(2 * means.Length) + column] = -precision / 2;
        }
    }
}
