using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// The missing cells of a row under a known covariance, in the features of <see cref="NormalGammaFamily"/>. Whitened, the row is
/// z + Q t: z has zeros in the gaps, and Q is an orthonormal basis of their directions. Around a mean m, t is standard normal
/// around Qᵀ(m - z).
/// </summary>
internal sealed class WhitenedGap : HiddenPart
{
    private readonly Column zeroFilled;
    private readonly Dense basis;

    /// <param name="whitening">L⁻¹.</param>
    /// <param name="zeroFilled">z.</param>
    /// <param name="missing">The columns that are missing.</param>
    public WhitenedGap(Dense whitening, double[] zeroFilled, int[] missing)
    {
        QR<double> parts = Dense.Build.DenseOfColumnVectors(missing.Select(whitening.Column)).QR(QRMethod.Thin);
        (this.zeroFilled, basis) = (Column.Build.Dense(zeroFilled), parts.Q);
        LogVolume = (missing.Length * Math.Log(2 * Math.PI) / 2) - parts.R.Diagonal().Sum(entry => Math.Log(Math.Abs(entry)));
    }

    public int Count => basis.ColumnCount;

    /// <summary>The logarithm of the integral of exp(-|t|² / 2) over the missing cells.</summary>
    public double LogVolume { get; }

    private int Size => zeroFilled.Count;

    /// <summary>The least squared distance from a mean that the row can have.</summary>
    public double Nearest(double[] mean) => Math.Pow((zeroFilled + (basis * Shift(mean)) - Column.Build.Dense(mean)).L2Norm(), 2);

    public override (double Gain, double Entropy) SumOut(ReadOnlySpan<double> weights) =>
        (LogVolume + (Math.Pow(Shift(MeanIn(weights)).L2Norm(), 2) / 2), LogVolume + (Count / 2.0));

    public override void AddExpected(ReadOnlySpan<double> weights, double share, Span<double> statistics)
    {
        Column expected = zeroFilled + (basis * Shift(MeanIn(weights)));
        Column spreads = basis.RowNorms(2);
        for (int column = 0; column < Size; column++)
        {
            statistics[Size + column] += share * (expected[column] - zeroFilled[column]);
            statistics[(2 * Size) + column] +=
                share * (Math.Pow(expected[column], 2) + Math.Pow(spreads[column], 2) - Math.Pow(zeroFilled[column], 2));
        }
    }

    public override void Draw(ReadOnlySpan<double> weights, Random random, Span<double> features) =>
        Draw(MeanIn(weights), 1, random, features);

    /// <summary>The same around a mean, with the covariance times a factor.</summary>
    public void Draw(double[] mean, double factor, Random random, Span<double> features)
    {
        Column noise = Column.Build.Dense(Count, _ => Normal.Sample(random, 0, Math.Sqrt(factor)));
        Column drawn = zeroFilled + (basis * (Shift(mean) + noise));
        for (int column = 0; column < Size; column++)
        {
            (features[Size + column], features[(2 * Size) + column]) = (drawn[column], drawn[column] * drawn[column]);
        }
    }

    // At a precision of one, the weights of z are the mean.
    private double[] MeanIn(ReadOnlySpan<double> weights) => weights.Slice(Size, Size).ToArray();

    private Column Shift(double[] mean) => basis.TransposeThisAndMultiply(Column.Build.Dense(mean) - zeroFilled);
}
