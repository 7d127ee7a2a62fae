using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>Products in double precision with a table in single precision, of which no wide copy is made.</summary>
internal static class WideningProducts
{
    private const int RowsWidened = 384;
    private const int LeastColumnsInTask = 1024;

    [ThreadStatic]
    private static Arena<double>? scratch;

    /// <summary>result ← left · tableᵀ.</summary>
    public static void TimesTransposed(Matrix<double> left, Matrix<float> table, Matrix<double> result) =>
        Workers.For(Workers.Pieces(table.Rows, RowsWidened), (left, table, result), static (job, task) =>
        {
            int firstRow = task * RowsWidened;
            int rows = Math.Min(RowsWidened, job.table.Rows - firstRow);
            Arena<double> memory = scratch ??= new Arena<double>();
            for (int column = 0; column < job.table.Columns; column += MatrixProduct.BlockDepth)
            {
                int depth = Math.Min(MatrixProduct.BlockDepth, job.table.Columns - column);
                memory.Reset();
                Matrix<double> wide = memory.Take(rows, depth);
                for (int row = 0; row < rows; row++)
                {
                    TensorPrimitives.ConvertTruncating<float, double>(job.table[firstRow + row].Slice(column, depth), wide[row]);
                }

                MatrixProduct.Multiply<double>(
                    job.left.SliceColumns(column, depth), wide.Transposed, job.result.SliceColumns(firstRow, rows), column > 0);
            }
        });

    /// <summary>result ← row · table, without reading the table where the row is zero. Both have one row.</summary>
    public static void RowTimesMatrix(Matrix<double> row, Matrix<float> table, Matrix<double> result)
    {
        int tasks = Math.Clamp(table.Columns / LeastColumnsInTask, 1, Workers.Count);
        int width = Workers.Pieces(Workers.Pieces(table.Columns, tasks), 16) * 16;
        Workers.For(Workers.Pieces(table.Columns, width), (row, table, result, width), static (job, task) =>
        {
            int first = task * job.width;
            int count = Math.Min(job.width, job.table.Columns - first);
            Span<double> sum = job.result[0].Slice(first, count);
            sum.Clear();
            AddRows(job.row[0], job.table.SliceColumns(first, count), sum);
        });
    }

    /// <summary>sum += Σ weights[row] · table[row], without reading a row of weight zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddRows(ReadOnlySpan<double> weights, Matrix<float> table, Span<double> sum)
    {
        Span<int> rows = [0, 0, 0, 0];
        Span<double> factors = [0, 0, 0, 0];
        for (int row = 0; row < table.Rows;)
        {
            int count = 0;
            for (; row < table.Rows && count < 4; row++)
            {
                (rows[count], factors[count]) = (row, weights[row]);
                count += weights[row] != 0 ? 1 : 0;
            }

            factors[count..].Clear();
            WideningKernels.Best.AddFour(table, rows, factors, sum);
        }
    }
}
