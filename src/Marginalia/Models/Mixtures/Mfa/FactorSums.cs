using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>
/// One analyser's statistics: sums over rows y, weighted by responsibility, of the moments of x̃, which is the row's k factors
/// followed by a one. They are views of one array, so that they add and scale as a whole.
/// </summary>
internal sealed class FactorSums(int width, int dim, bool mayMiss)
{
    private readonly int square = (dim + 1) * (dim + 1);

    public double[] Numbers { get; } = new double[(long)Length(width, dim, mayMiss)];

    public int Width => width;

    public int Dim => dim;

    public bool MayMiss => mayMiss;

    public double Count => Moments[dim, dim];

    /// <summary>Σ E x̃ x̃ᵀ.</summary>
    public Matrix<double> Moments => Square(0);

    /// <summary>Σ cov x̃, which is part of <see cref="Moments"/>.</summary>
    public Matrix<double> Spread => Square(1);

    /// <summary>columns × (k + 1): Σ y E x̃ᵀ.</summary>
    public Matrix<double> Cross => new(Numbers, 1 + width, width, dim + 1, dim + 1);

    /// <summary>Σ y², for each column.</summary>
    public Span<double> Squares => Numbers.AsSpan(1, width);

    /// <summary>The entropy of the assignments and the factors, without the terms in log 2π.</summary>
    public ref double Entropy => ref Numbers[0];

    public static double Length(double width, double dim, bool mayMiss) =>
        1 + (width * (dim + 2)) + ((dim + 1) * (dim + 1) * (2 + (mayMiss ? width : 0)));

    /// <summary>The part of <see cref="Moments"/> from the rows that miss a column.</summary>
    public Matrix<double> Absent(int column) => Square(2 + column);

    /// <summary>The part of <see cref="Moments"/> from the rows that have a column.</summary>
    public Matrix<double> MomentsWith(int column) => mayMiss ? Moments.Clone().Add(Absent(column), -1) : Moments;

    public double CountWith(int column) => Math.Max(0, Count - (mayMiss ? Absent(column)[dim, dim] : 0));

    /// <summary>weight · this + other, as new sums.</summary>
    public FactorSums Blend(double weight, FactorSums? other = null)
    {
        var sum = new FactorSums(width, dim, mayMiss);
        other?.Numbers.CopyTo(sum.Numbers, 0);
        Small.AddScaled(sum.Numbers, Numbers, weight);
        return sum;
    }

    /// <summary>The sums of map · x̃, given what that does to the entropy of one row.</summary>
    public FactorSums Transform(Matrix<double> map, double entropyChange)
    {
        var moved = new FactorSums(width, map.Rows - 1, mayMiss);
        for (int place = 0; place < 2 + (mayMiss ? width : 0); place++)
        {
            moved.Square(place).Add(Small.Sandwich(map, Square(place)));
        }

        moved.Cross.Add(Small.Product(Cross, map.Transposed));
        Squares.CopyTo(moved.Squares);
        moved.Entropy = Entropy + (Count * entropyChange);
        return moved;
    }

    private Matrix<double> Square(int place) =>
        new(Numbers, 1 + (width * (dim + 2)) + (place * square), dim + 1, dim + 1, dim + 1);
}
