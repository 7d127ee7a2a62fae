using System.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>A right operand packed ahead, for the many thin products of a recursion. Reading is thread-safe.</summary>
internal sealed class PackedMatrix<T>(Kernels<T>? kernels = null)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private const int PanelsPerTask = 8;
    private readonly Arena<T> memory = new();

    // One row for each depth block and panel, in the order that a product reads them.
    private Matrix<T> panels;
    private int panelCount;

    public Kernels<T> Kernels { get; } = kernels ?? Kernels<T>.Best;

    public int Rows { get; private set; }

    public int Columns { get; private set; }

    /// <summary>Replaces the contents, reusing the memory.</summary>
    public PackedMatrix<T> Pack(Operand<T> source)
    {
        Rows = source.Rows;
        Columns = source.Columns;
        panelCount = Workers.Pieces(Columns, Kernels.TileColumns);
        int blocks = Workers.Pieces(Rows, MatrixProduct.BlockDepth);
        int groups = Workers.Pieces(panelCount, PanelsPerTask);
        int panelLength = Math.Min(Rows, MatrixProduct.BlockDepth) * Kernels.TileColumns;
        memory.Reset();
        panels = memory.Take(blocks * panelCount, panelLength);
        Workers.ForRows(blocks * groups, panelLength, (packed: this, source, groups), static (job, task) =>
            job.packed.PackGroup(job.source, task / job.groups, task % job.groups));
        return this;
    }

    /// <summary>The panels of a block that starts at a multiple of the block depth and of the tile width.</summary>
    public Matrix<T> Block(int firstRow, int depth, int firstColumn, int columns)
    {
        int width = Kernels.TileColumns;
        int first = (firstRow / MatrixProduct.BlockDepth * panelCount) + (firstColumn / width);
        return panels.Slice(first, Workers.Pieces(columns, width), 0, depth * width);
    }

    private void PackGroup(Operand<T> source, int block, int group)
    {
        int row = block * MatrixProduct.BlockDepth;
        int column = group * PanelsPerTask * Kernels.TileColumns;
        int depth = Math.Min(MatrixProduct.BlockDepth, Rows - row);
        int columns = Math.Min(PanelsPerTask * Kernels.TileColumns, Columns - column);
        Operand<T> part = source.Slice(row, depth, column, columns);
        Packing<T>.PackRight(part, Kernels.TileColumns, Block(row, depth, column, columns));
    }
}
