using System.Collections.Concurrent;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Mixtures;

/// <summary>
/// A mixture's local step over many rows, where only their summary is wanted. Each task takes a few rows at a time from loading
/// to statistics while they are in cache, as the columns of its tables. A workspace for one pass at a time.
/// </summary>
internal sealed class RowPass
{
    /// <summary>Each task sums into a table of its own, so a model with more weights splits its products instead.</summary>
    public const int MostWeights = 1 << 19;

    private const int MostTasks = 16;
    private const int FewestRowsInTask = 512;

    // The rows of a block fill whole tiles of the product at every width.
    private const int RowsInTile = 32;

    private readonly ConcurrentStack<Arena<double>> idle = [];
    private readonly Summary?[] parts = new Summary?[MostTasks];

    public void Run(ClusterStep step, NumberRows rows, Summary total)
    {
        int block = Math.Clamp(48_000 / (total.Table.Columns + total.Components) / RowsInTile, 2, 16) * RowsInTile;
        int blocks = Workers.Pieces(rows.Count, block);
        int tasks = Math.Min(blocks, Math.Clamp(rows.Count / FewestRowsInTask / 2 * 2, 1, MostTasks));
        Workers.For(tasks, 0, (_, task) =>
        {
            Arena<double> memory = idle.TryPop(out Arena<double>? spare) ? spare : new();
            Summary part = task == 0 ? total : Cleared(task, total);
            for (int number = (int)((long)blocks * task / tasks); number < (long)blocks * (task + 1) / tasks; number++)
            {
                memory.Reset();
                Matrix<double> values = rows.Load(number * block, Math.Min(block, rows.Count - (number * block)), memory);
                if (step.Top > 0 || !TryAdd(step, values, part, memory))
                {
                    step.Assign(new ItemBatch(values), memory).AddTo(part);
                }
            }

            idle.Push(memory);
        });
        for (int task = 1; task < tasks; task++)
        {
            total.Add(parts[task]!);
        }
    }

    /// <summary>False if the family cannot describe these rows as columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryAdd(ClusterStep step, Matrix<double> values, Summary summary, Arena<double> memory)
    {
        // One more line in each row keeps the rows from sharing a few cache sets.
        int columns = Workers.Pieces(values.Rows, RowsInTile) * RowsInTile;
        Matrix<double> Table(int rows) => memory.Take(rows, columns + 8).SliceColumns(0, columns);
        Matrix<double> byColumn = Table(values.Columns);
        Transposition.Copy(values, byColumn);
        for (int column = 0; column < byColumn.Rows; column++)
        {
            byColumn[column][values.Rows..].Fill(byColumn[column, 0]);
            if (double.IsNaN(Kernels<double>.Best.Sum(byColumn[column])))
            {
                return false;
            }
        }

        Matrix<double> features = Table(step.Family.Features);
        if (!step.Family.TryDescribeByFeature(byColumn, features))
        {
            return false;
        }

        for (int feature = 0; feature < step.Family.Blur.Length; feature++)
        {
            TensorPrimitives.Add(features[feature], step.Family.Blur[feature], features[feature]);
        }

        Matrix<double> shares = Table(summary.Components);
        MatrixProduct.Multiply<double>(step.Weights.Table, features, shares);
        summary.Local += LaneKernels.Best.ShareColumns(shares, step.LogWeights, values.Rows, summary.Counts);
        summary.Items += values.Rows;
        RowDots.Add(shares, features, summary.Table);
        return true;
    }

    private Summary Cleared(int task, Summary like)
    {
        if (parts[task] is not { } part || part.Components != like.Components)
        {
            return parts[task] = like.Empty();
        }

        part.Table.Clear();
        Array.Clear(part.Counts);
        (part.Items, part.Local) = (0, 0);
        return part;
    }
}
