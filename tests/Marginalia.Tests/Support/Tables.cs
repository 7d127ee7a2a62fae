using System.Numerics;
using System.Text.Json;
using Marginalia.Numerics;

namespace Marginalia.Tests.Support;

/// <summary>Plain jagged arrays of doubles, which the oracles use, and their passage to and from the library.</summary>
internal static class Tables
{
    public static double[][] Fill(int rows, int columns, Func<int, int, double> entry) =>
        [.. Enumerable.Range(0, rows).Select(i => Enumerable.Range(0, columns).Select(j => entry(i, j)).ToArray())];

    /// <summary>Uneven rows that sum to one, in numbers that a float holds exactly.</summary>
    public static double[][] Distributions(Random random, int rows, int columns, double zeros = 0) =>
        [.. Fill(rows, columns, (i, j) => j != i % columns && random.NextDouble() < zeros ? 0 : Math.Exp(4 * random.NextDouble()))
            .Select(Normalise)
            .Select(row => row.Select(p => (double)(float)p).ToArray())];

    public static double[] Normalise(double[] row)
    {
        double total = row.Sum();
        return [.. row.Select(value => value / total)];
    }

    public static double[][] Transpose(double[][] a) => Fill(a[0].Length, a.Length, (i, j) => a[j][i]);

    public static double[][] Multiply(double[][] a, double[][] b) =>
        Fill(a.Length, b[0].Length, (i, j) => Enumerable.Range(0, b.Length).Sum(k => a[i][k] * b[k][j]));

    public static Matrix<T> ToMatrix<T>(double[][] rows)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        Matrix<T> matrix = Matrix.Zeros<T>(rows.Length, rows[0].Length);
        for (int row = 0; row < rows.Length; row++)
        {
            Array.ConvertAll(rows[row], T.CreateChecked).CopyTo(matrix[row]);
        }

        return matrix;
    }

    public static double[][] ToRows<T>(Matrix<T> matrix)
        where T : unmanaged, IFloatingPointIeee754<T> =>
        Fill(matrix.Rows, matrix.Columns, (i, j) => double.CreateChecked(matrix[i, j]));

    /// <summary>The words w0, w1 and so on.</summary>
    public static string[] Words(int count) => [.. Enumerable.Range(0, count).Select(id => $"w{id}")];

    public static Corpus Sentences(params IEnumerable<int[]> sentences) =>
        Corpus.FromWords(sentences.Select(ids => ids.Select(id => $"w{id}")));

    public static int[] Sentence(Random random, int length, int words) =>
        [.. Enumerable.Range(0, length).Select(_ => random.Next(words))];

    /// <summary>Loads an anonymous object as JSON tables.</summary>
    public static TModel Load<TModel>(object tables)
        where TModel : class
    {
        using var files = new TestFiles();
        return Model.Load<TModel>(files.Write("tables.json", JsonSerializer.Serialize(tables)));
    }
}
