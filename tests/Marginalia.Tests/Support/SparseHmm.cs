namespace Marginalia.Tests.Support;

/// <summary>A random HMM that is sparse plus low rank, with the dense tables that it stands for.</summary>
internal sealed record SparseHmm(double[] Start, SparseHmm.Table Moves, SparseHmm.Table ByWord)
{
    public StateSpaceHmm Dense => new(Start, DensePcfg.Identity(Start.Length), Moves.Whole, Tables.Transpose(ByWord.Whole));

    public static SparseHmm Random(Random random, int states, int words, int rank = 3, double zeros = 0)
    {
        // Each state shares its mass between its sparse entries and the classes.
        Table Rows(int columns)
        {
            double[] spare =
                [.. Enumerable.Range(0, states).Select(_ => random.NextDouble() < zeros ? 0 : random.NextDouble() / 2)];
            double[][] Scaled(double[][] rows, Func<double, double> share) =>
                [.. rows.Select((row, state) => Array.ConvertAll(row, value => value * share(spare[state])))];
            return new(
                Scaled(Tables.Distributions(random, states, columns, zeros: 0.7), share => 1 - share),
                Scaled(Tables.Distributions(random, states, rank, zeros), share => share),
                Tables.Distributions(random, rank, columns, zeros));
        }

        Table emission = Rows(words);
        return new(
            Tables.Distributions(random, 1, states)[0],
            Rows(states),
            new(Tables.Transpose(emission.Sparse), Tables.Transpose(emission.Right), Tables.Transpose(emission.Left)));
    }

    public Dictionary<string, object?> ToJson(string? end = null)
    {
        Dictionary<string, object?> tables = new()
        {
            ["kind"] = "rank-hmm",
            ["vocabulary"] = Tables.Words(ByWord.Left.Length),
            ["end"] = end,
            ["start"] = Start,
        };
        foreach ((string name, Table table) in new[] { ("transition", Moves), ("emission", ByWord) })
        {
            (int Index, double Item)[][] rows =
                [.. table.Sparse.Select(row => row.Index().Where(cell => cell.Item > 0).ToArray())];
            tables[$"{name}_starts"] = Enumerable.Range(0, rows.Length + 1).Select(row => rows[..row].Sum(cells => cells.Length));
            tables[$"{name}_columns"] = rows.SelectMany(cells => cells.Select(cell => cell.Index)).ToArray();
            tables[$"{name}_values"] = rows.SelectMany(cells => cells.Select(cell => cell.Item)).ToArray();
            tables[$"{name}_left"] = table.Left;
            tables[$"{name}_right"] = table.Right;
        }

        return tables;
    }

    public RankHmm Load(string? end = null) => Tables.Load<RankHmm>(ToJson(end));

    internal sealed record Table(double[][] Sparse, double[][] Left, double[][] Right)
    {
        public double[][] Whole =>
            [.. Tables.Multiply(Left, Right).Zip(Sparse, (row, cells) => row.Zip(cells, (a, b) => a + b).ToArray())];
    }
}
