using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Tests.Numerics;

public sealed class RoundedProductTests
{
    [SkippableTheory]
    [InlineData(96, 128, 256)]
    [InlineData(203, 97, 131)]
    [InlineData(101, 150, 1027)]
    [InlineData(97, 700, 513)]
    public void ItIsTheExactProductOfTheRoundedOperandsAtAnyThreadCount(int rows, int columns, int depth)
    {
        Skip.IfNot(Bfloat16Product.IsAvailable, "The processor has no fast bfloat16.");
        var random = new Random(rows);
        (Matrix<float> left, Matrix<float> right) = (Draw(rows, depth, random), Draw(depth, columns, random));
        Matrix<float> before = Draw(rows + 1, columns + 1, random);
        Matrix<double> exact = MatrixProduct.Of<double>(Rounded(left), Rounded(right));
        for (int form = 0; form < 8; form++)
        {
            Operand<float> first = (form & 1) == 0 ? left : Matrix.Copy(left.Transposed).Transposed;
            Operand<float> second = (form & 2) == 0 ? right : Matrix.Copy(right.Transposed).Transposed;
            bool adds = (form & 4) != 0;
            float[][] Multiply(int threads)
            {
                using Workers.Scope scope = Workers.Limit(threads);
                Matrix<float> result = Matrix.Copy<float>(before);
                MatrixProduct.MultiplyRounded(first, second, result.Slice(0, rows, 0, columns), adds);
                return [.. Enumerable.Range(0, result.Rows).Select(row => result[row].ToArray())];
            }

            double Expected(int row, int column) =>
                row == rows || column == columns ? before[row, column] : exact[row, column] + (adds ? before[row, column] : 0);
            float[][] product = Multiply(1);
            double error =
                product.Index().Max(row => row.Item.Index().Max(at => Math.Abs(at.Item - Expected(row.Index, at.Index))));
            Assert.InRange(error, 0, 1e-4);
            Assert.True(product.Zip(Multiply(3)).All(pair => pair.First.SequenceEqual(pair.Second)));
        }
    }

    private static Matrix<float> Draw(int rows, int columns, Random random)
    {
        Matrix<float> matrix = Matrix.Uninitialized<float>(rows, columns);
        for (int place = 0; place < rows * columns; place++)
        {
            matrix[place / columns, place % columns] = random.NextSingle() - 0.5f;
        }

        return matrix;
    }

    // To eight significant bits.
    private static Matrix<double> Rounded(Matrix<float> matrix) => Matrix.Of(matrix.Rows, matrix.Columns, (row, column) =>
    {
        double unit = Math.ScaleB(1, Math.ILogB(Math.Abs(matrix[row, column]) + 1e-30) - 7);
        return unit * Math.Round(matrix[row, column] / unit, MidpointRounding.AwayFromZero);
    });
}
