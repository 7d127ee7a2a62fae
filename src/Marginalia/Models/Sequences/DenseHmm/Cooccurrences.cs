using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using MathNet.Numerics.LinearAlgebra.Double;
using Matrix = Marginalia.Numerics.Matrix;
using Square = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The frequencies G of neighbouring pairs, and their distance from a model's Ω = Bᵀ Θ B, where Θ = diag(π) A and π is
/// stationary (Sicking et al. 2020, eq. 3). With C = B Bᵀ, neither words × words matrix is ever formed:
/// <code>
/// |Ω - G|² = tr(Θᵀ C Θ C) - 2 tr(Θᵀ B G Bᵀ) + |G|²
/// </code>
/// </summary>
internal sealed class Cooccurrences
{
    private readonly (int First, int Second, double Share)[] pairs;
    private readonly double squaredNorm;

    public Cooccurrences(Observations data)
    {
        KeyValuePair<(int, int), int>[] counts = [.. Enumerable.Range(0, data.Count)
            .SelectMany(item => Enumerable.Range(data.Offsets[item], Math.Max(0, data.Length(item) - 1)))
            .Select(step => (data.Symbols[step], data.Symbols[step + 1]))
            .Where(pair => pair.Item1 != Observations.None && pair.Item2 != Observations.None)
            .CountBy(pair => pair)];
        double total = counts.Sum(pair => (double)pair.Value);
        TrainingOptions.Require(total > 0, "The number of neighbouring pairs", 0, "sequences of two or more symbols");
        pairs = [.. counts.Select(pair => (pair.Key.Item1, pair.Key.Item2, pair.Value / total))];
        squaredNorm = pairs.Sum(pair => pair.Share * pair.Share);
    }

    /// <summary>The π with π A = π, by a linear solve, as a nearly reducible chain would take a power method too long.</summary>
    public static double[] Stationary(Matrix<double> transition)
    {
        double[] solved = [.. Balance(ToSquare(transition)).Transpose().Solve(DenseVector.Create(transition.Rows, 1))];
        double[] shares = [.. solved.Select(share => share > 1e-12 ? Math.Min(1, share) : 1e-12)];
        TensorPrimitives.Divide(shares, shares.Sum(), shares);
        return shares;
    }

    /// <summary>-|Ω - G|² / |G|², as a <see cref="DenseObjective"/>. The gradient passes through π.</summary>
    public (double Value, DenseTables Weighted) Closeness(DenseTables tables)
    {
        int states = tables.Transition.Rows;
        Matrix<double> byWord = Matrix.Copy(tables.Emission.Transposed);
        Matrix<double> following = Matrix.Zeros<double>(byWord.Rows, states);
        Matrix<double> preceding = Matrix.Zeros<double>(byWord.Rows, states);
        foreach ((int first, int second, double share) in pairs)
        {
            TensorPrimitives.MultiplyAdd(byWord[second], share, following[first], following[first]);
            TensorPrimitives.MultiplyAdd(byWord[first], share, preceding[second], preceding[second]);
        }

        Square transition = ToSquare(tables.Transition);
        var stationary = DenseVector.OfArray(Stationary(tables.Transition));
        Square joint = DenseMatrix.OfDiagonalVector(stationary) * transition;
        Square gram = ToSquare(MatrixProduct.Of<double>(tables.Emission, byWord));
        Square observed = ToSquare(MatrixProduct.Of<double>(tables.Emission, following));
        Square expected = gram * joint * gram;
        double distance = joint.PointwiseMultiply(expected - (2 * observed)).Enumerate().Sum() + squaredNorm;

        // Half the gradient of the distance. From π M = 1 with M = I - A + ones follows dπ = π dA M⁻¹.
        Square onJoint = expected - observed;
        var throughStationary = Balance(transition).Solve(onJoint.PointwiseMultiply(transition).RowSums());
        Matrix<double> onEmission = MatrixProduct.Of<double>(
            FromSquare((joint * gram * joint.Transpose()) + (joint.Transpose() * gram * joint)), tables.Emission);
        MatrixProduct.Multiply<double>(FromSquare(-joint), following.Transposed, onEmission, accumulate: true);
        MatrixProduct.Multiply<double>(FromSquare(-joint.Transpose()), preceding.Transposed, onEmission, accumulate: true);
        double scale = -2 / squaredNorm;
        return (-distance / squaredNorm, new DenseTables(
            Matrix.Zeros<double>(1, states),
            Matrix.Of(states, states, (from, to) => scale * joint[from, to] * (onJoint[from, to] + throughStationary[to])),
            Matrix.Of(states, byWord.Rows, (state, word) => scale * tables.Emission[state, word] * onEmission[state, word])));
    }

    private static Square ToSquare(Matrix<double> matrix) => DenseMatrix.OfRowArrays(matrix.ToRows());

    private static Matrix<double> FromSquare(Square matrix) => Matrix.OfRows(matrix.ToRowArrays());

    private static Square Balance(Square transition) => DenseMatrix.CreateIdentity(transition.RowCount) - transition + 1;
}
