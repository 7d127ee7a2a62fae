using System.Numerics.Tensors;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// One component of a <see cref="WishartFamily"/>. With L Lᵀ the scatter of (u, y), prior included, L⁻¹ whitens u in its
/// first rows and the residual in its last.
/// </summary>
internal sealed class WishartPosterior : Posterior
{
    private readonly WishartFamily family;
    private readonly double count;
    private readonly Dense lower;
    private readonly double logInputs;
    private readonly double logResiduals;

    // What the bound gains back where the floors have widened the scatter, as the items then lie nearer than it expects.
    private readonly double slack;
    private Forms? forms;
    private double[]? halved;

    public WishartPosterior(WishartFamily family, double[] statistics)
    {
        this.family = family;
        count = Math.Max(0, statistics[0]);
        (Moments moments, double[] prior) = (family.Moments, family.PriorScatter);

        // The diagonal's last term outweighs what rounding can take from a difference of statistics.
        double Scatter(int i, int j) => Math.Min(i, j) == 0 && !family.HasMean ? (i == j ? prior[0] : 0)
            : i != j ? statistics[moments[i, j]]
            : prior[i] + (i == 0 ? count : statistics[moments[i, i]] + (1e-12 * Math.Abs(statistics[moments[i, i]])));
        lower = Dense.Build.Dense(moments.Size, moments.Size, Scatter).Cholesky().Factor;

        // The best posterior among those that expect no more precision than the floors allow.
        double pull = family.IsPoint ? Weight : Degrees;
        double[] floors = Array.ConvertAll(family.Floors, floor => floor * pull);
        if (Covariance.Raise(lower.SubMatrix(Inputs, Size, Inputs, Size), floors) is var (raised, trace))
        {
            lower.SetSubMatrix(Inputs, Inputs, raised.Cholesky().Factor);
            slack = pull * trace / 2;
        }

        for (int i = 0; i < moments.Size; i++)
        {
            (i < Inputs ? ref logInputs : ref logResiduals) += 2 * Math.Log(lower.At(i, i));
        }
    }

    public override double LogEvidence
    {
        get
        {
            if (family.IsPoint)
            {
                return Weight * (LogPeak(Size * Math.Log(Weight)) - (Size / 2.0)) + slack;
            }

            double gammas = Enumerable.Range(0, Size)
                .Sum(i => Gammas.Log((Degrees - i) / 2) - Gammas.Log((family.PriorDegrees - i) / 2));
            double ofNoise = (family.PriorDegrees * family.PriorScatter[Inputs..].Sum(Math.Log)) - (Degrees * logResiduals);
            double ofSlopes = Size * (family.PriorScatter[..Inputs].Sum(Math.Log) - logInputs);
            return gammas + slack
                + ((ofNoise + ofSlopes - (count * Size * Math.Log(Math.PI))) / 2) - (count * family.LogJacobian);
        }
    }

    public override IEnumerable<(string Table, double[] Row)> Parameters
    {
        get
        {
            (double[] units, double[] middles) = (family.Scale, family.Centre);
            Dense slopes = lower.SubMatrix(Inputs, Size, 0, Inputs) * Whitened.Inputs.SubMatrix(0, Inputs, 0, Inputs);
            double[] means = [.. middles.Select((middle, i) => middle + (units[i] * slopes[i, 0]))];
            Dense root = lower.SubMatrix(Inputs, Size, Inputs, Size);
            double[] noise = root.TransposeAndMultiply(root)
                .MapIndexed((i, j, value) => value * (units[i] * units[j]) / Weight).ToRowMajorArray();
            if (family.Order == 0)
            {
                return [("means", means), ("covariances", noise)];
            }

            Dense lags =
                slopes.RemoveColumn(0).MapIndexed((i, j, slope) => (slope + (i == j ? 1 : 0)) * units[i] / units[j % Size]);
            Column intercepts = Column.Build.Dense(means) - (lags * Column.Build.Dense(Inputs - 1, j => middles[j % Size]));
            return [("intercepts", [.. intercepts]), ("coefficients", lags.ToRowMajorArray()), ("covariances", noise)];
        }
    }

    private int Size => family.Size;

    private int Inputs => family.Inputs;

    private double Weight => family.Strength + count;

    private double Degrees => family.PriorDegrees + count;

    private Forms Whitened => forms ??= Whiten();

    public override void Weigh(Span<double> weights)
    {
        if (family.IsPoint)
        {
            TensorPrimitives.Multiply(Whitened.OfResiduals, -Weight / 2, weights);
            weights[0] += LogPeak(Size * Math.Log(Weight));
            return;
        }

        TensorPrimitives.Multiply(Whitened.OfResiduals, -Degrees / 2, weights);
        TensorPrimitives.MultiplyAdd(Whitened.OfInputs, -Size / 2.0, weights, weights);
        weights[0] += LogPeak(Enumerable.Range(0, Size).Sum(i => Gammas.Digamma((Degrees - i) / 2) + Math.Log(2)));
    }

    // Bartlett's decomposition gives the precision, and whitened by it the coefficients' errors are standard normal.
    public override void WeighDraw(Random random, Span<double> weights)
    {
        double Entry(int i, int j) => i > j ? 0
            : i < j ? Normal.Sample(random, 0, 1)
            : Math.Sqrt(2 * Math.Exp(Gammas.LogDraw((Degrees - i) / 2, random)));

        // Either order of the draws and either sign gives the same distribution. These keep what a seed means for each form.
        bool isPlain = family.Order == 0;
        Dense bartlett = isPlain
            ? Dense.Build.Dense(Size, Size, (i, j) => Entry(j, i)).Transpose()
            : Dense.Build.Dense(Size, Size, Entry);
        Dense errors = Dense.Build.Dense(Size, Inputs, (_, _) => (isPlain ? -1 : 1) * Normal.Sample(random, 0, 1));
        double[] squares = family.Moments.Squares((bartlett * Whitened.Residuals) + (errors * Whitened.Inputs));
        TensorPrimitives.Multiply(squares, -0.5, weights);
        weights[0] += LogPeak(2 * bartlett.Diagonal().Sum(Math.Log));
    }

    // Student's t, which is wider for an unusual history. Its margins and conditionals are Student's t too.
    public override double LogPredictive(FeatureBatch items, int item)
    {
        ReadOnlySpan<double> features = items.Dense[item];
        double widening = Widening(features);
        double peak = Whitened.LogPeak - (Size * Math.Log(widening) / 2);
        double power = (Degrees + 1) / 2;
        if (items.HiddenIn(item) is not Gap gap)
        {
            double distance = Math.Max(0, TensorPrimitives.Dot(features, Whitened.OfResiduals));
            return features[0] == 0 ? 0 : peak - (power * Math.Log(1 + (distance / widening)));
        }

        (Gap.Conditional given, double nearest) = Condition(gap);
        return peak - (power * Math.Log(1 + (nearest / widening))) + given.LogVolume
            + (gap.Count * Math.Log((widening + nearest) / 2) / 2) + Gammas.Log(power - (gap.Count / 2.0)) - Gammas.Log(power);
    }

    public override void Impute(FeatureBatch items, int item, RandomStream random)
    {
        if (items.HiddenIn(item) is Gap gap)
        {
            var draws = new Random((int)random.NextBits());
            (Gap.Conditional given, double nearest) = Condition(gap);
            double squares = 2 * Math.Exp(Gammas.LogDraw((Degrees + 1 - gap.Count) / 2, draws));
            gap.Draw(given, (Widening(items.Dense[item]) + nearest) / squares, draws, items.Dense[item]);
        }
    }

    private double Widening(ReadOnlySpan<double> features) =>
        1 + Math.Max(0, family.Order == 0 ? Whitened.OfInputs[0] : TensorPrimitives.Dot(features, Whitened.OfInputs));

    /// <summary>The gaps under a precision of the inverse scatter, and the least squared distance that they can give.</summary>
    private (Gap.Conditional Given, double Nearest) Condition(Gap gap)
    {
        double[] form = halved ??= Array.ConvertAll(Whitened.OfResiduals, weight => -weight / 2);
        Gap.Conditional given = gap.Given(form);
        return (given, Math.Max(0, -2 * (gap.AtZeros(form) + given.Rise)));
    }

    /// <summary>The log density at the mean, given the log determinant of the precision of the whitened residuals.</summary>
    private double LogPeak(double logDeterminant) =>
        ((logDeterminant - logResiduals - (Size * Math.Log(2 * Math.PI))) / 2) - family.LogJacobian;

    private Forms Whiten()
    {
        Dense whitening = Covariance.InverseOfLower(lower);
        Dense inputs = whitening.SubMatrix(0, Inputs, 0, Inputs + Size) * (family.HasMean ? 1 : 0);
        Dense residuals = whitening.SubMatrix(Inputs, Size, 0, Inputs + Size);
        double gammas = Gammas.Log((Degrees + 1) / 2) - Gammas.Log((Degrees + 1 - Size) / 2);
        double peak = gammas + LogPeak(Size * Math.Log(2));
        return new(inputs, residuals, family.Moments.Squares(inputs), family.Moments.Squares(residuals), peak);
    }

    /// <summary>
    /// The two parts of L⁻¹, the weights that give their images' squared lengths, and the predictive density's peak.
    /// </summary>
    private sealed record Forms(Dense Inputs, Dense Residuals, double[] OfInputs, double[] OfResiduals, double LogPeak);
}
