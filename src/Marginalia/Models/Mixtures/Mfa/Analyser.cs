using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>One factor analyser, y = Λ x + μ + noise, as a Gaussian over each row of [Λ μ].</summary>
/// <param name="Mean">columns × (k + 1).</param>
/// <param name="Covariances">That of each row, or null for a point.</param>
internal sealed record Analyser(Matrix<double> Mean, Matrix<double>[]? Covariances = null)
{
    public int Width => Mean.Rows;

    public int Dim => Mean.Columns - 1;

    /// <summary>sum += weight · E wwᵀ, where w is one row.</summary>
    public void AddMoment(Matrix<double> sum, int column, double weight)
    {
        sum.AddSquare(Mean[column], weight);
        if (Covariances is not null)
        {
            sum.Add(Covariances[column], weight);
        }
    }

    /// <summary>E [Λ μ]ᵀ diag(weights) [Λ μ].</summary>
    public Matrix<double> Gram(Func<int, double> weight)
    {
        Matrix<double> gram = Small.Zeros(Dim + 1, Dim + 1);
        for (int column = 0; column < Width; column++)
        {
            AddMoment(gram, column, weight(column));
        }

        return gram;
    }

    public double Variance(int column, int factor) => Covariances?[column][factor, factor] ?? 0;

    /// <summary>The expected squared length of each factor's loadings.</summary>
    public double[] Lengths()
    {
        double[] lengths = new double[Dim];
        for (int column = 0; column < Width; column++)
        {
            for (int factor = 0; factor < Dim; factor++)
            {
                lengths[factor] += (Mean[column, factor] * Mean[column, factor]) + Variance(column, factor);
            }
        }

        return lengths;
    }

    /// <summary>A row from the analyser at its mean parameters.</summary>
    public double[] Draw(double[] noise, ref RandomStream random)
    {
        double[] factors = new double[Dim + 1];
        for (int factor = 0; factor <= Dim; factor++)
        {
            factors[factor] = factor < Dim ? random.NextNormal() : 1;
        }

        double[] row = new double[Width];
        for (int column = 0; column < Width; column++)
        {
            row[column] = Small.Dot(Mean[column], factors) + (Math.Sqrt(noise[column]) * random.NextNormal());
        }

        return row;
    }
}
