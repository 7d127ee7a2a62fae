using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Marginalia.Numerics;

/// <summary>A row-major view of an array. Copying or slicing the view shares the numbers.</summary>
internal readonly struct Matrix<T>(T[] storage, int offset, int rows, int columns, int stride)
    where T : unmanaged
{
    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    /// <summary>The distance between the starts of two neighbouring rows, in elements.</summary>
    public int Stride { get; } = stride;

    public bool IsEmpty => Rows == 0 || Columns == 0;

    public Operand<T> Transposed => new(this, IsTransposed: true);

    /// <summary>The first element, for pinning.</summary>
    public ref T Origin => ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(storage), offset);

    /// <summary>Everything from the first element to the last, with what lies between the rows.</summary>
    public Span<T> Cells => IsEmpty ? [] : storage.AsSpan(offset, ((Rows - 1) * Stride) + Columns);

    public Span<T> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)row, (uint)Rows);
            return storage.AsSpan(offset + (row * Stride), Columns);
        }
    }

    public ref T this[int row, int column] => ref this[row][column];

    /// <summary>One long row, seen as a matrix with rows of the given width.</summary>
    public Matrix<T> Fold(int row, int width) => new(storage, offset + (row * Stride), Columns / width, width, width);

    public Matrix<T> SliceRows(int first, int count) => Slice(first, count, 0, Columns);

    public Matrix<T> SliceColumns(int first, int count) => Slice(0, Rows, first, count);

    public Matrix<T> Slice(int firstRow, int rowCount, int firstColumn, int columnCount)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(firstRow | rowCount | firstColumn | columnCount);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(rowCount, Rows - firstRow);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(columnCount, Columns - firstColumn);
        return new(storage, offset + (firstRow * Stride) + firstColumn, rowCount, columnCount, Stride);
    }
}

/// <summary>A matrix as one side of a product, read as it is or transposed.</summary>
internal readonly record struct Operand<T>(Matrix<T> Stored, bool IsTransposed)
    where T : unmanaged
{
    public int Rows => IsTransposed ? Stored.Columns : Stored.Rows;

    public int Columns => IsTransposed ? Stored.Rows : Stored.Columns;

    public Operand<T> Transposed => new(Stored, !IsTransposed);

    public static implicit operator Operand<T>(Matrix<T> matrix) => new(matrix, IsTransposed: false);

    public Operand<T> Slice(int firstRow, int rowCount, int firstColumn, int columnCount) => IsTransposed
        ? Stored.Slice(firstColumn, columnCount, firstRow, rowCount).Transposed
        : Stored.Slice(firstRow, rowCount, firstColumn, columnCount);
}
