using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Storage;

/// <summary>
/// Sparse tables in a file. NAME_starts, NAME_columns and NAME_values are compressed sparse rows, to which NAME_left times
/// NAME_right may be added.
/// </summary>
internal static class SparseTables
{
    public static bool HasSparse(this ModelFile file, string name) => file.Tables.ContainsKey($"{name}_values");

    /// <summary>Hands a table to the file, without copying its places.</summary>
    public static void AddSparse<T>(this ModelFile file, string name, SparseMatrix<T> table)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        // A file has no empty tables, so an entry that no row has stands in.
        bool isEmpty = table.Values.IsEmpty;
        file.Tables.Add($"{name}_starts", new IndexTable(table.Starts));
        file.Tables.Add($"{name}_columns", new IndexTable(isEmpty ? [0] : table.EntryColumns));
        file.Tables.Add($"{name}_values", StoredTable.Of(isEmpty ? Matrix.Zeros<T>(1, 1) : table.Values, isVector: true));
    }

    public static void AddSparse<T>(this ModelFile file, string name, SparseLowRank<T> table)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        file.AddSparse(name, table.Sparse);
        file.Tables.Add($"{name}_left", StoredTable.Of(table.Left));
        file.Tables.Add($"{name}_right", StoredTable.Of(table.Right));
    }

    /// <summary>A sparse table of the given shape, with no negative entry.</summary>
    public static SparseMatrix<T> Sparse<T>(this ModelFile file, string name, int rows, int columns)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        int[] starts = Indices(file, $"{name}_starts", rows + 1, "one entry a row, and one more");
        int[] places = Indices(file, $"{name}_columns", Math.Max(1, starts[^1]), $"as long as '{name}_starts' says");
        Matrix<T> values = file.NotNegative<T>($"{name}_values", 1, places.Length, $"as long as '{name}_columns'");
        for (int row = 0; row < rows; row++)
        {
            bool isSound = starts[0] == 0 && starts[row] <= starts[row + 1] && starts[row + 1] <= starts[^1];
            if (!isSound || !Rises(places.AsSpan(starts[row]..starts[row + 1]), columns))
            {
                throw file.Error(
                    Invariant($"Row {row} of '{name}' (counting from 0) is out of order. '{name}_starts' must rise from 0, ")
                    + Invariant($"and each row's '{name}_columns' must rise and lie from 0 to {columns - 1}."));
            }
        }

        return starts[^1] == 0 ? new(starts, [], Array.Empty<T>(), columns) : new(starts, places, values, columns);
    }

    /// <summary>A sparse table plus one of low rank, in which every row, or else every column, is a distribution.</summary>
    public static SparseLowRank<T> SparseDistributions<T>(this ModelFile file, string name, int rows, int columns, bool byRow)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        Matrix<T> left = file.NotNegative<T>($"{name}_left", rows, null, $"one row for each of '{name}'");
        Matrix<T> right = file.NotNegative<T>($"{name}_right", left.Columns, columns, $"columns of '{name}_left' × states");
        var table = new SparseLowRank<T>(file.Sparse<T>(name, rows, columns), left, right);
        double[] sums = table.Sums(byRow);
        int wrong = Array.FindIndex(sums, sum => !(Math.Abs(sum - 1) <= ModelFile.RowTolerance));
        return wrong < 0 ? table : throw file.Error(
            Invariant($"State {wrong} (counting from 0) has no distribution in '{name}': it sums to {sums[wrong]:G6}. ")
            + "Its sparse entries and its share of the factors must sum to 1.");
    }

    /// <summary>A table of the given shape whose entries are finite and at least zero.</summary>
    public static Matrix<T> NotNegative<T>(this ModelFile file, string name, int? rows, int? columns, string shape)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        Matrix<T> values = file.Table<T>(name, rows, columns, shape);
        for (int row = 0; row < values.Rows; row++)
        {
            if (!(TensorPrimitives.Min<T>(values[row]) >= T.Zero && T.IsFinite(TensorPrimitives.Max<T>(values[row]))))
            {
                string problem = $"The table '{name}' holds a negative number, or one that is not finite. Correct it.";
                throw file.Error(problem, file.Tables[name].Lines?[row]);
            }
        }

        return values;
    }

    private static bool Rises(ReadOnlySpan<int> places, int limit)
    {
        int last = -1;
        foreach (int place in places)
        {
            if (place <= last)
            {
                return false;
            }

            last = place;
        }

        return last < limit;
    }

    // JSON has only one type of number, so its tables are converted.
    private static int[] Indices(ModelFile file, string name, int length, string shape)
    {
        if (file.Tables.GetValueOrDefault(name) is IndexTable table && table.Columns == length)
        {
            return table.Values;
        }

        Span<double> numbers = file.Within(name, 1, length, shape, least: 0, most: int.MaxValue)[0];
        int[] values = new int[length];
        for (int place = 0; place < length; place++)
        {
            values[place] = double.IsInteger(numbers[place])
                ? (int)numbers[place]
                : throw file.Error(Invariant($"The table '{name}' holds {numbers[place]}. Give whole numbers."));
        }

        file.Tables[name] = new IndexTable(values);
        return values;
    }
}
