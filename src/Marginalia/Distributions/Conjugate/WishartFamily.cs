using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// A Gaussian with a full covariance, around its own mean or around zero, under a normal-Wishart prior. With
/// z = (x - centre) / scale, the features are 1, z and the lower triangle of z zᵀ. The prior is worth one observation
/// with the given variance in z, and a hundredth of one for the mean.
/// </summary>
internal sealed class WishartFamily(double[] centre, double[] scale, bool hasMean, double priorVariance, bool isPoint = false)
    : Family(isPoint)
{
    private readonly double[] centre = centre;
    private readonly double[] scale = scale;
    private readonly bool hasMean = hasMean;
    private readonly double logJacobian = scale.Sum(Math.Log);
    private readonly double strength = isPoint ? PointStrength : 1;
    private readonly double priorScatter = priorVariance * (isPoint ? PointStrength : 1);

    public override int Features => 1 + Size + (Size * (Size + 1) / 2);

    public override double FreeParameters => Features - 1 - (hasMean ? 0 : Size);

    public override bool AllowsMissing => false;

    public override Family ForStart => hasMean ? new NormalGammaFamily(centre, scale, isSpherical: true, priorVariance: 1) : this;

    private int Size => centre.Length;

    private double MeanStrength => Math.Min(strength, 0.01);

    private double PriorDegrees => Size + 1 + strength;

    public override Posterior Fit(double[] statistics) => new Component(this, statistics);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        features[0] = 1;
        Span<double> z = features.Slice(1, Size);
        TensorPrimitives.Subtract(values, centre, z);
        TensorPrimitives.Divide(z, scale, z);
        for (int row = 0, place = 1 + Size; row < z.Length; place += ++row)
        {
            TensorPrimitives.Multiply(z[..(row + 1)], z[row], features[place..]);
        }
    }

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed) => item =>
    {
        ReadOnlySpan<double> x = items.Dense[item].Slice(1, Size);
        ReadOnlySpan<double> y = items.Dense[seed].Slice(1, Size);
        if (hasMean)
        {
            return Math.Pow(TensorPrimitives.Distance(x, y), 2);
        }

        // Twice KL(N(0, I + x xᵀ) ‖ N(0, I + y yᵀ)).
        (double xx, double yy) = (TensorPrimitives.SumOfSquares(x), TensorPrimitives.SumOfSquares(y));
        return Math.Max(0, xx - ((yy + Math.Pow(TensorPrimitives.Dot(x, y), 2)) / (1 + yy)) + Math.Log((1 + yy) / (1 + xx)));
    };

    private sealed class Component : Posterior
    {
        private readonly WishartFamily family;
        private readonly double count;
        private readonly Column mean;
        private readonly Dense scatter;
        private readonly MathNet.Numerics.LinearAlgebra.Factorization.Cholesky<double> factor;
        private Predictive? predictive;

        public Component(WishartFamily family, double[] statistics)
        {
            this.family = family;
            count = Math.Max(0, statistics[0]);
            mean = Column.Build.Dense(Size, column => family.hasMean ? statistics[1 + column] / Kappa : 0);

            // The last term outweighs what rounding can take from the difference before it.
            scatter = Dense.Build.Dense(Size, Size, (i, j) =>
                statistics[Pair(i, j)] - (Kappa * (mean[i] * mean[j]))
                + (i == j ? family.priorScatter + (1e-12 * Math.Abs(statistics[Pair(i, i)])) : 0));
            factor = scatter.Cholesky();
        }

        public override double LogEvidence
        {
            get
            {
                if (family.IsPoint)
                {
                    double weight = count + family.strength;
                    return weight * (PointPeak - (Size / 2.0));
                }

                double gammas = Enumerable.Range(0, Size)
                    .Sum(i => Gammas.Log((Degrees - i) / 2) - Gammas.Log((family.PriorDegrees - i) / 2));
                double ofScatters =
                    (family.PriorDegrees * Size * Math.Log(family.priorScatter)) - (Degrees * factor.DeterminantLn);
                double ofMean = family.hasMean ? Size * Math.Log(family.MeanStrength / Kappa) : 0;
                return gammas + ((ofScatters + ofMean - (count * Size * Math.Log(Math.PI))) / 2) - (count * family.logJacobian);
            }
        }

        public override IEnumerable<(string Table, double[] Row)> Parameters =>
        [
            ("means", [.. mean.Select((value, column) => family.centre[column] + (family.scale[column] * value))]),
            ("covariances", scatter.MapIndexed((i, j, value) =>
                value * (family.scale[i] * family.scale[j]) / (count + family.strength)).ToRowMajorArray()),
        ];

        private int Size => family.Size;

        private double Kappa => family.MeanStrength + count;

        private double Degrees => family.PriorDegrees + count;

        private double MeanVariance => family.hasMean ? 1 / Kappa : 0;

        private double PointPeak => LogPeak((Size * Math.Log(count + family.strength)) - factor.DeterminantLn);

        public override void Weigh(Span<double> weights)
        {
            if (family.IsPoint)
            {
                Expand(Inverse() * (count + family.strength), mean, PointPeak, weights);
                return;
            }

            double logDeterminant =
                Enumerable.Range(0, Size).Sum(i => Gammas.Digamma((Degrees - i) / 2) + Math.Log(2)) - factor.DeterminantLn;
            Expand(Inverse() * Degrees, mean, LogPeak(logDeterminant) - (Size * MeanVariance / 2), weights);
        }

        // Bartlett's decomposition: the precision is R Rᵀ with R = L⁻ᵀ A, where A is lower triangular.
        public override void WeighDraw(Random random, Span<double> weights)
        {
            double Normal() => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1);
            Dense lower = Dense.Build.Dense(Size, Size, (i, j) =>
                i < j ? 0 : i > j ? Normal() : Math.Sqrt(2 * Math.Exp(Gammas.LogDraw((Degrees - i) / 2, random))));
            Dense root = factor.Factor.Transpose().Solve(lower);
            Column drawn = mean + (Math.Sqrt(MeanVariance) * root.Transpose().Solve(Column.Build.Dense(Size, _ => Normal())));
            double logDeterminant = (2 * lower.Diagonal().Sum(Math.Log)) - factor.DeterminantLn;
            Expand(root.TransposeAndMultiply(root), drawn, LogPeak(logDeterminant), weights);
        }

        // Student's t. Its squared distance is linear in the features too.
        public override double LogPredictive(FeatureBatch items, int item)
        {
            if (predictive is null)
            {
                double[] weights = new double[family.Features];
                Expand(Inverse() / (1 + MeanVariance), mean, 0, weights);
                double gammas = Gammas.Log((Degrees + 1) / 2) - Gammas.Log((Degrees + 1 - Size) / 2);
                predictive = new(weights, gammas + LogPeak((Size * Math.Log(2 / (1 + MeanVariance))) - factor.DeterminantLn));
            }

            double distance = Math.Max(0, -2 * TensorPrimitives.Dot<double>(items.Dense[item], predictive.Weights));
            return predictive.LogPeak - ((Degrees + 1) / 2 * Math.Log(1 + distance));
        }

        private int Pair(int i, int j) => 1 + Size + (Math.Max(i, j) * (Math.Max(i, j) + 1) / 2) + Math.Min(i, j);

        private Dense Inverse() => factor.Solve(Dense.Build.DenseIdentity(Size));

        private double LogPeak(double logDeterminant) =>
            ((logDeterminant - (Size * Math.Log(2 * Math.PI))) / 2) - family.logJacobian;

        /// <summary>The weights of peak - (z - centre)ᵀ precision (z - centre) / 2.</summary>
        private void Expand(Dense precision, Column centre, double peak, Span<double> weights)
        {
            Column pull = precision * centre;
            weights[0] = peak - (pull.DotProduct(centre) / 2);
            for (int i = 0; i < Size; i++)
            {
                weights[1 + i] = pull[i];
                for (int j = 0; j <= i; j++)
                {
                    weights[Pair(i, j)] = i == j ? -precision[i, i] / 2 : -precision[i, j];
                }
            }
        }

        private sealed record Predictive(double[] Weights, double LogPeak);
    }
}
