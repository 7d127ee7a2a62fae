using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// A Gaussian with a full covariance under a matrix-normal-Wishart prior (Hughes 2016, eq. 6.3). With z = (x - centre) / scale,
/// y = z is regressed on u = 1, or on nothing for a mean of zero. In an autoregression an item is the earlier steps, latest
/// first, and then the step itself; the change y = z[t] - z[t-1] is regressed on u = (1, z[t-1], …), so the prior is centred
/// on staying put. The features are the moments of (u, y).
/// </summary>
/// <param name="centre">Each column's mean.</param>
/// <param name="scale">Each column's deviation.</param>
/// <param name="prior">The prior on the noise of y, and on a plain mean.</param>
/// <param name="isPoint">Whether components are point estimates.</param>
internal sealed class WishartFamily(double[] centre, double[] scale, CovariancePrior prior, bool isPoint = false)
    : Family(isPoint)
{
    /// <summary>With a prior that is worth one observation of these variances, and a hundredth of one for the mean.</summary>
    public WishartFamily(double[] centre, double[] scale, double[] priorVariances, bool isPoint = false)
        : this(centre, scale, new CovariancePrior(1, 0.01, priorVariances), isPoint)
    {
    }

    public double[] Centre => centre;

    public double[] Scale => scale;

    /// <summary>The earlier steps of an autoregression.</summary>
    public int Order { get; init; }

    public bool HasMean { get; init; } = true;

    /// <summary>Each column's least variance, or none. They are given in the data's units, and kept in those of z.</summary>
    public double[] Floors { get; init => field = [.. value.Zip(scale, (floor, unit) => floor / unit / unit)]; } = [];

    public override int Features => Moments.Count;

    public override double FreeParameters => (HasMean ? Size * Inputs : 0) + (Size * (Size + 1) / 2);

    public override bool SkipsMissing => false;

    public override Family ForStart =>
        HasMean && Order == 0 ? new NormalGammaFamily(centre, scale, isSpherical: true, priorVariance: 1) : this;

    public int Size => centre.Length;

    /// <summary>The length of u.</summary>
    public int Inputs => 1 + (Order * Size);

    public Moments Moments => new(Inputs + Size, VectorFirst: Order == 0);

    public double LogJacobian { get; } = scale.Sum(Math.Log);

    /// <summary>The observations that the prior on the covariance is worth.</summary>
    public double Strength => IsPoint ? PointStrength : prior.Rows;

    public double PriorDegrees => Size + 1 + Strength;

    /// <summary>The diagonal of the prior's scatter of (u, y).</summary>
    public double[] PriorScatter => field ??=
    [
        .. Enumerable.Repeat(Order > 0 ? 1 : Math.Min(Strength, prior.MeanRows), Inputs),
        .. prior.Variances.Select((variance, column) =>
            Math.Max(variance * Strength, Floors.ElementAtOrDefault(column) * (IsPoint ? Strength : PriorDegrees))),
    ];

    public override Posterior Fit(double[] statistics) => new WishartPosterior(this, statistics);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        Span<double> joint = values.Length < 512 ? stackalloc double[1 + values.Length] : new double[1 + values.Length];
        Join(values, joint);
        Moments.Describe(joint, features);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool TryDescribeByFeature(Matrix<double> values, Matrix<double> features)
    {
        if (Order > 0)
        {
            return false;
        }

        features[0].Fill(1);
        for (int column = 0; column < Size; column++)
        {
            LaneKernels.Best.Standardise(values[column], centre[column], scale[column], features[1 + column]);
        }

        LaneKernels.Best.MultiplyPairs(features.SliceRows(1, Size), features.SliceRows(1 + Size, Features - 1 - Size));
        return true;
    }

    public override HiddenPart? HiddenIn(ReadOnlySpan<double> values)
    {
        ReadOnlySpan<double> step = values[^Size..];
        if (!double.IsNaN(TensorPrimitives.Sum(step)) || !step.ContainsAnyExcept(double.NaN))
        {
            return null;
        }

        double[] joint = new double[1 + values.Length];
        Join(values, joint);
        int[] missing = Gap.PlacesIn(step, Inputs);
        return new Gap(Moments, joint, missing, missing.Sum(place => Math.Log(scale[place - Inputs])));
    }

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed) => item =>
    {
        if (Order > 0)
        {
            return Enumerable.Range(0, Moments.Size)
                .Sum(row => Math.Pow(items.Dense[item, Moments[row, 0]] - items.Dense[seed, Moments[row, 0]], 2));
        }

        ReadOnlySpan<double> x = items.Dense[item].Slice(1, Size);
        ReadOnlySpan<double> y = items.Dense[seed].Slice(1, Size);
        if (HasMean)
        {
            return Math.Pow(TensorPrimitives.Distance(x, y), 2);
        }

        // Twice KL(N(0, I + x xᵀ) ‖ N(0, I + y yᵀ)).
        (double xx, double yy) = (TensorPrimitives.SumOfSquares(x), TensorPrimitives.SumOfSquares(y));
        return Math.Max(0, xx - ((yy + Math.Pow(TensorPrimitives.Dot(x, y), 2)) / (1 + yy)) + Math.Log((1 + yy) / (1 + xx)));
    };

    /// <summary>Writes (u, y), with zeros where y is missing. A step that is wholly missing is all zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Join(ReadOnlySpan<double> values, Span<double> joint)
    {
        joint[0] = 1;
        for (int place = 0; place < values.Length;)
        {
            for (int column = 0; column < centre.Length; column++, place++)
            {
                joint[1 + place] = (values[place] - centre[column]) / scale[column];
            }
        }

        if (Order > 0)
        {
            TensorPrimitives.Subtract(joint[Inputs..], joint.Slice(1, Size), joint[Inputs..]);
        }

        int seen = 0;
        foreach (ref double value in joint[Inputs..])
        {
            (value, seen) = double.IsNaN(value) ? (0, seen) : (value, seen + 1);
        }

        if (seen == 0)
        {
            joint.Clear();
        }
    }
}
