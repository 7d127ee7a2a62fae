using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Storage;

/// <summary>A table of a file. A vector has one row. Tables from JSON know the line of each row.</summary>
internal sealed record StoredTable(Matrix<float> Values, bool IsVector = false, IReadOnlyList<int>? Lines = null);

/// <summary>What a model or checkpoint holds, in either format: a kind, JSON properties and named tables.</summary>
internal sealed class ModelFile(string kind, string? source = null)
{
    /// <summary>How far from one a row of probabilities may sum.</summary>
    public const double RowTolerance = 1e-4;

    public string Kind { get; } = kind;

    /// <summary>The file's name for messages, or null if it was never on disk.</summary>
    public string? Source { get; } = source;

    public JsonObject Properties { get; } = [];

    public OrderedDictionary<string, StoredTable> Tables { get; } = [];

    /// <summary>Reads safetensors or JSON tables, whichever the file holds.</summary>
    public static ModelFile Read(string path) => InputFile.Read(path, stream =>
    {
        stream = InputFile.Peek(stream, 9, out byte[] head);
        string name = InputFile.NameOf(path);
        return Safetensors.Recognises(head) ? Safetensors.Read(stream, name) : JsonTables.Read(stream, name);
    });

    public void Save(string path) => OutputFile.Write(path, stream => Safetensors.Write(this, stream));

    public void AddCopy(string name, Operand<float> table, bool isVector = false) =>
        Tables.Add(name, new StoredTable(Matrix.Copy(table), isVector));

    public InputException Error(string problem, int? line = null) => new(problem, Source, line);

    /// <summary>A table of the given shape, where a null size accepts any.</summary>
    public Matrix<float> Table(string name, int? rows, int? columns, string shape)
    {
        if (!Tables.TryGetValue(name, out StoredTable? table))
        {
            throw Error($"A {Kind} needs the table '{name}' ({shape}), made of numbers. Add it.");
        }

        Matrix<float> values = table.Values;
        if (values.Rows != (rows ?? values.Rows) || values.Columns != (columns ?? values.Columns))
        {
            string problem = Invariant($"The table '{name}' is {values.Rows} × {values.Columns}, and should be ")
                + Invariant($"{rows ?? values.Rows} × {columns ?? values.Columns} ({shape}). Correct its shape.");
            throw Error(problem, table.Lines?[0]);
        }

        return values;
    }

    /// <summary>A table of the given shape in which every row is a probability distribution.</summary>
    public Matrix<float> Distributions(string name, int? rows, int? columns, string shape)
    {
        Matrix<float> values = Table(name, rows, columns, shape);
        for (int row = 0; row < values.Rows; row++)
        {
            if (WhyNoDistribution(values[row]) is { } reason)
            {
                StoredTable table = Tables[name];
                string place = table.IsVector ? $"'{name}'" : Invariant($"Row {row} of '{name}' (counting from 0)");
                throw Error(
                    $"{place} is no distribution: {reason}. Its entries must be at least 0 and sum to 1.",
                    table.Lines?[row]);
            }
        }

        return values;
    }

    private static string? WhyNoDistribution(ReadOnlySpan<float> row)
    {
        if (Kernels<float>.Best.AnyBelow(row, 0, row))
        {
            int column = Array.FindIndex(row.ToArray(), value => value < 0);
            return Invariant($"entry {column} is {row[column]}");
        }

        // Summing in pieces keeps the rounding of a million small entries far inside the tolerance.
        double sum = 0;
        for (int first = 0; first < row.Length; first += 1024)
        {
            sum += Kernels<float>.Best.Sum(row.Slice(first, Math.Min(1024, row.Length - first)));
        }

        return !double.IsFinite(sum) ? "an entry is not a finite number"
            : Math.Abs(sum - 1) > RowTolerance ? Invariant($"it sums to {sum:G6}")
            : null;
    }
}
