using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Products;

/// <summary>Products in double precision with a table in single precision, of which no wide copy is made.</summary>
internal static unsafe class WideningProducts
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

    /// <summary>sum += factor · values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(ReadOnlySpan<float> values, double factor, Span<double> sum)
    {
        int half = Vector<double>.Count;
        var factors = new Vector<double>(factor);
        int place = 0;
        fixed (float* source = values)
        fixed (double* target = sum[..values.Length])
        {
            for (; place + (2 * half) <= values.Length; place += 2 * half)
            {
                Vector.Widen(Vector.Load(source + place), out Vector<double> low, out Vector<double> high);
                Vector.MultiplyAddEstimate(low, factors, Vector.Load(target + place)).Store(target + place);
                Vector.MultiplyAddEstimate(high, factors, Vector.Load(target + place + half)).Store(target + place + half);
            }
        }

        for (; place < values.Length; place++)
        {
            sum[place] += factor * values[place];
        }
    }

    /// <summary>
    /// For i below four: dots[i] ← table[rows[i]] · weights[weightRows[i]], and dots[4 + i] ← table[rows[i]] · weights[0].
    /// Four streams keep the memory busier than one.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void DotFourTwice(
        Matrix<float> table, ReadOnlySpan<int> rows, Matrix<double> weights, ReadOnlySpan<int> weightRows, Span<double> dots)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(weights.Columns, table.Columns);
        int half = Vector<double>.Count;
        nint place = 0;
        nint last = table.Columns - (2 * half);
        fixed (float* row0 = table[rows[0]], row1 = table[rows[1]], row2 = table[rows[2]], row3 = table[rows[3]])
        fixed (double* own0 = weights[weightRows[0]], own1 = weights[weightRows[1]])
        fixed (double* own2 = weights[weightRows[2]], own3 = weights[weightRows[3]], shared = weights[0])
        {
            Vector<double> first0 = default, first1 = default, first2 = default, first3 = default;
            Vector<double> second0 = default, second1 = default, second2 = default, second3 = default;
            for (; place <= last; place += 2 * half)
            {
                Vector<double> low = Vector.Load(shared + place);
                Vector<double> high = Vector.Load(shared + place + half);
                AddTwice(row0 + place, own0 + place, low, high, ref first0, ref second0);
                AddTwice(row1 + place, own1 + place, low, high, ref first1, ref second1);
                AddTwice(row2 + place, own2 + place, low, high, ref first2, ref second2);
                AddTwice(row3 + place, own3 + place, low, high, ref first3, ref second3);
            }

            (dots[0], dots[1]) = (Vector.Sum(first0), Vector.Sum(first1));
            (dots[2], dots[3]) = (Vector.Sum(first2), Vector.Sum(first3));
            (dots[4], dots[5]) = (Vector.Sum(second0), Vector.Sum(second1));
            (dots[6], dots[7]) = (Vector.Sum(second2), Vector.Sum(second3));
        }

        for (int column = (int)place; column < table.Columns; column++)
        {
            for (int member = 0; member < 4; member++)
            {
                dots[member] += table[rows[member], column] * weights[weightRows[member], column];
                dots[4 + member] += table[rows[member], column] * weights[0, column];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTwice(
        float* values, double* own, Vector<double> low, Vector<double> high, ref Vector<double> first, ref Vector<double> second)
    {
        Vector<float> narrow = Vector.Load(values);
        Vector<double> lower = Vector.WidenLower(narrow);
        Vector<double> upper = Vector.WidenUpper(narrow);
        first = Vector.MultiplyAddEstimate(lower, Vector.Load(own), first);
        second = Vector.MultiplyAddEstimate(lower, low, second);
        first = Vector.MultiplyAddEstimate(upper, Vector.Load(own + Vector<double>.Count), first);
        second = Vector.MultiplyAddEstimate(upper, high, second);
    }

    private static void AddRows(ReadOnlySpan<double> weights, Matrix<float> table, Span<double> sum)
    {
        for (int row = 0; row < table.Rows; row++)
        {
            if (weights[row] != 0)
            {
                AddScaled(table[row], weights[row], sum);
            }
        }
    }
}
