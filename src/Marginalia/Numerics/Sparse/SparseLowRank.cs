using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics.Products;

namespace Marginalia.Numerics.Sparse;

/// <summary>A matrix that is sparse + left · right, and is never multiplied out. It never changes.</summary>
/// <param name="Sparse">rows × columns.</param>
/// <param name="Left">rows × rank.</param>
/// <param name="Right">rank × columns.</param>
internal sealed record SparseLowRank<T>(SparseMatrix<T> Sparse, Matrix<T> Left, Matrix<T> Right)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly Lazy<PackedMatrix<T>> packedRight = new(() => new PackedMatrix<T>().Pack(Right));

    public int Rows => Left.Rows;

    public int Columns => Right.Columns;

    public int Rank => Right.Rows;

    public SparseLowRank<TOther> As<TOther>()
        where TOther : unmanaged, IFloatingPointIeee754<TOther> =>
        new(Sparse.As<TOther>(), Left.Converted<T, TOther>(), Right.Converted<T, TOther>());

    public void Row(int row, Span<T> result)
    {
        result.Clear();
        VectorProducts.AddRowTimesMatrix<T>(Left[row], Right, result[..Columns]);
        Sparse.AddRow(row, T.One, result);
    }

    /// <summary>Several rows, through one product. A negative number stands for a row of ones.</summary>
    public void SomeRows(ReadOnlySpan<int> rows, Matrix<T> result, Arena<T> memory)
    {
        Matrix<T> left = memory.Take(rows.Length, Rank);
        for (int place = 0; place < rows.Length; place++)
        {
            Left[Math.Max(0, rows[place])].CopyTo(left[place]);
        }

        MatrixProduct.Multiply<T>(left, packedRight.Value, result.Slice(0, rows.Length, 0, Columns));
        for (int place = 0; place < rows.Length; place++)
        {
            if (rows[place] < 0)
            {
                result[place][..Columns].Fill(T.One);
            }
            else
            {
                Sparse.AddRow(rows[place], T.One, result[place]);
            }
        }
    }

    public void Column(int column, Span<T> result)
    {
        T[] ranks = [.. Enumerable.Range(0, Rank).Select(rank => Right[rank, column])];
        result.Clear();
        VectorProducts.AddMatrixTimesColumn<T>(Left, ranks, T.One, result[..Rows]);
        Sparse.Transposed.AddRow(column, T.One, result);
    }

    /// <summary>this · vector.</summary>
    public T[] TimesColumn(ReadOnlySpan<T> vector)
    {
        (T[] ranks, T[] result) = (new T[Rank], new T[Rows]);
        VectorProducts.AddMatrixTimesColumn<T>(Right, vector[..Columns], T.One, ranks);
        VectorProducts.AddMatrixTimesColumn<T>(Left, ranks, T.One, result);
        SparseProduct<T>.AddOne(vector, Sparse, result);
        return result;
    }

    public Matrix<T> Expand()
    {
        Matrix<T> dense = MatrixProduct.Of<T>(Left, Right);
        Workers.ForRows(Rows, Columns, (Sparse, dense), static (job, row) => job.Sparse.AddRow(row, T.One, job.dense[row]));
        return dense;
    }

    /// <summary>The sum of each row, or of each column, in double precision.</summary>
    public double[] Sums(bool ofRows)
    {
        static double Wide(T value) => double.CreateTruncating(value);

        double[] sums = new double[ofRows ? Rows : Columns];
        double[] ranks = new double[Rank];
        double[] wide = new double[Math.Max(Rank, Columns)];
        for (int row = 0; row < Rows; row++)
        {
            ReadOnlySpan<int> columns = Sparse.ColumnsOf(row);
            ReadOnlySpan<T> values = Sparse.ValuesOf(row);
            for (int entry = 0; entry < columns.Length; entry++)
            {
                sums[ofRows ? row : columns[entry]] += Wide(values[entry]);
            }
        }

        ReadOnlySpan<double> Widened(ReadOnlySpan<T> values)
        {
            TensorPrimitives.ConvertTruncating<T, double>(values, wide);
            return wide.AsSpan(0, values.Length);
        }

        for (int rank = 0; ofRows && rank < Rank; rank++)
        {
            ranks[rank] = TensorPrimitives.Sum(Widened(Right[rank]));
        }

        for (int row = 0; row < Rows; row++)
        {
            if (ofRows)
            {
                sums[row] += TensorPrimitives.Dot(Widened(Left[row]), ranks);
            }
            else
            {
                TensorPrimitives.Add(Widened(Left[row]), ranks, ranks);
            }
        }

        for (int rank = 0; !ofRows && rank < Rank; rank++)
        {
            TensorPrimitives.MultiplyAdd(Widened(Right[rank]), ranks[rank], sums, sums);
        }

        return sums;
    }
}
