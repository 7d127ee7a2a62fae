using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// A Gaussian autoregression under a matrix-normal-Wishart prior (Hughes 2016, eq. 6.3). An item is the earlier steps,
/// latest first, and then the step itself. With z = (x - centre) / scale, the change y = z[t] - z[t-1] is regressed on
/// u = (1, z[t-1], …), so the prior is centred on staying put. The features are the lower triangle of (u, y) (u, y)ᵀ.
/// </summary>
/// <param name="centre">Each column's mean.</param>
/// <param name="scale">Each column's deviation.</param>
/// <param name="order">The earlier steps.</param>
/// <param name="priorVariances">The prior's mean for the noise of each column of y, which is worth one observation.</param>
internal sealed class RegressionFamily(double[] centre, double[] scale, int order, double[] priorVariances)
    : Family(isPoint: false)
{
    // The observations that the prior on the coefficients is worth.
    private const double SlopeStrength = 1;

    private readonly double[] centre = centre;
    private readonly double[] scale = scale;
    private readonly double[] priorDiagonal =
        [.. Enumerable.Repeat(SlopeStrength, 1 + (order * centre.Length)), .. priorVariances];
    private readonly double logJacobian = scale.Sum(Math.Log);

    public override int Features => Pair(Joint, 0);

    public override double FreeParameters => (Size * Inputs) + Pair(Size, 0);

    public override bool AllowsMissing => false;

    private int Size => centre.Length;

    private int Inputs => Joint - Size;

    private int Joint => priorDiagonal.Length;

    private double PriorDegrees => Size + 2;

    public override Posterior Fit(double[] statistics) => new Component(this, statistics);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        // The vector (u, y) is built in the triangle's last row, which is scaled last.
        Span<double> joint = features[Pair(Joint - 1, 0)..];
        joint[0] = 1;
        for (int place = 0; place < values.Length; place++)
        {
            joint[1 + place] = (values[place] - centre[place % Size]) / scale[place % Size];
        }

        TensorPrimitives.Subtract(joint[Inputs..], joint.Slice(1, Size), joint[Inputs..]);
        for (int row = 0; row < Joint; row++)
        {
            TensorPrimitives.Multiply(joint[..(row + 1)], joint[row], features.Slice(Pair(row, 0), row + 1));
        }
    }

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed) => item =>
        Enumerable.Range(0, Joint).Sum(row => Math.Pow(items.Dense[item, Pair(row, 0)] - items.Dense[seed, Pair(row, 0)], 2));

    private static int Pair(int row, int column) => (row * (row + 1) / 2) + column;

    /// <summary>
    /// With L Lᵀ the scatter of (u, y), prior included, L⁻¹ whitens u in its first rows and the residual in its last.
    /// </summary>
    private sealed class Component : Posterior
    {
        private readonly RegressionFamily family;
        private readonly double count;
        private readonly Dense lower;
        private readonly double logInputs;
        private readonly double logResiduals;
        private Forms? forms;

        public Component(RegressionFamily family, double[] statistics)
        {
            this.family = family;
            count = Math.Max(0, statistics[0]);

            // The last term outweighs what rounding can take from a difference of statistics.
            lower = Dense.Build.Dense(family.Joint, family.Joint, (i, j) => statistics[Pair(Math.Max(i, j), Math.Min(i, j))]
                + (i == j ? family.priorDiagonal[i] + (1e-12 * Math.Abs(statistics[Pair(i, i)])) : 0)).Cholesky().Factor;
            logInputs = 2 * lower.Diagonal().Take(Inputs).Sum(Math.Log);
            logResiduals = 2 * lower.Diagonal().Skip(Inputs).Sum(Math.Log);
        }

        public override double LogEvidence
        {
            get
            {
                double gammas = Enumerable.Range(0, Size)
                    .Sum(i => Gammas.Log((Degrees - i) / 2) - Gammas.Log((family.PriorDegrees - i) / 2));
                double ofNoise = (family.PriorDegrees * family.priorDiagonal[Inputs..].Sum(Math.Log)) - (Degrees * logResiduals);
                double ofSlopes = Size * (family.priorDiagonal[..Inputs].Sum(Math.Log) - logInputs);
                return gammas + ((ofNoise + ofSlopes - (count * Size * Math.Log(Math.PI))) / 2) - (count * family.logJacobian);
            }
        }

        public override IEnumerable<(string Table, double[] Row)> Parameters
        {
            get
            {
                (double[] units, double[] middles) = (family.scale, family.centre);
                Dense slopes = lower.SubMatrix(Inputs, Size, 0, Inputs) * Whitened.Inputs.SubMatrix(0, Inputs, 0, Inputs);
                Dense lags =
                    slopes.RemoveColumn(0).MapIndexed((i, j, slope) => (slope + (i == j ? 1 : 0)) * units[i] / units[j % Size]);
                Column shift = lags * Column.Build.Dense(Inputs - 1, j => middles[j % Size]);
                Dense root = lower.SubMatrix(Inputs, Size, Inputs, Size);
                Dense noise =
                    root.TransposeAndMultiply(root).MapIndexed((i, j, value) => value * (units[i] * units[j]) / (count + 1));
                return
                [
                    ("intercepts", [.. middles.Select((middle, i) => middle + (units[i] * slopes[i, 0]) - shift[i])]),
                    ("coefficients", lags.ToRowMajorArray()),
                    ("covariances", noise.ToRowMajorArray()),
                ];
            }
        }

        private int Size => family.Size;

        private int Inputs => family.Inputs;

        private double Degrees => family.PriorDegrees + count;

        private Forms Whitened => forms ??= new(lower.Inverse(), Inputs);

        public override void Weigh(Span<double> weights)
        {
            TensorPrimitives.Multiply(Whitened.OfResiduals, -Degrees / 2, weights);
            TensorPrimitives.MultiplyAdd(Whitened.OfInputs, -Size / 2.0, weights, weights);
            weights[0] += LogPeak(Enumerable.Range(0, Size).Sum(i => Gammas.Digamma((Degrees - i) / 2) + Math.Log(2)));
        }

        // Bartlett's decomposition gives the precision, and whitened by it the coefficients' errors are standard normal.
        public override void WeighDraw(Random random, Span<double> weights)
        {
            Dense bartlett = Dense.Build.Dense(Size, Size, (i, j) => i > j ? 0
                : i < j ? Normal.Sample(random, 0, 1)
                : Math.Sqrt(2 * Math.Exp(Gammas.LogDraw((Degrees - i) / 2, random))));
            Dense errors = Dense.Build.Dense(Size, Inputs, (_, _) => Normal.Sample(random, 0, 1));
            TensorPrimitives.Multiply(Forms.Squares((bartlett * Whitened.Residuals) + (errors * Whitened.Inputs)), -0.5, weights);
            weights[0] += LogPeak(2 * bartlett.Diagonal().Sum(Math.Log));
        }

        // Student's t, which is wider for an unusual history.
        public override double LogPredictive(FeatureBatch items, int item)
        {
            double widening = 1 + Math.Max(0, TensorPrimitives.Dot<double>(items.Dense[item], Whitened.OfInputs));
            double distance = Math.Max(0, TensorPrimitives.Dot<double>(items.Dense[item], Whitened.OfResiduals));
            return Gammas.Log((Degrees + 1) / 2) - Gammas.Log((Degrees + 1 - Size) / 2) + LogPeak(Size * Math.Log(2 / widening))
                - ((Degrees + 1) / 2 * Math.Log(1 + (distance / widening)));
        }

        /// <summary>The log density at the mean, given the log determinant of the precision of the whitened residuals.</summary>
        private double LogPeak(double logDeterminant) =>
            ((logDeterminant - logResiduals - (Size * Math.Log(2 * Math.PI))) / 2) - family.logJacobian;
    }

    /// <summary>The two parts of L⁻¹, and the weights that give their images' squared lengths from the features.</summary>
    private sealed class Forms
    {
        public Forms(Dense whitening, int inputs)
        {
            Inputs = whitening.SubMatrix(0, inputs, 0, whitening.ColumnCount);
            Residuals = whitening.SubMatrix(inputs, whitening.RowCount - inputs, 0, whitening.ColumnCount);
            (OfInputs, OfResiduals) = (Squares(Inputs), Squares(Residuals));
        }

        public Dense Inputs { get; }

        public Dense Residuals { get; }

        public double[] OfInputs { get; }

        public double[] OfResiduals { get; }

        public static double[] Squares(Dense map)
        {
            Dense gram = map.TransposeThisAndMultiply(map);
            return [.. from i in Enumerable.Range(
                0, gram.RowCount) from j in Enumerable.Range(0, i + 1) select (i == j ? 1 : 2) * gram[i, j]];
        }
    }
}
