using Marginalia.Data;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Sequences;

public class DenseHmmTests
{
    [Fact]
    public void TheDistanceAndItsGradientMatchTheDefinition()
    {
        int[] words = Tables.Sentence(new Random(1), 60, 4);
        var pairs = new Cooccurrences(new Observations([0, 25, 60]) { Symbols = words });
        double[][] seen =
            Tables.Fill(4, 4, (i, j) => Enumerable.Range(0, 59).Count(t => t != 24 && (words[t], words[t + 1]) == (i, j)) / 58.0);
        double Closeness(double[][] transition, double[][] emission)
        {
            double[][] limit = Enumerable.Range(0, 12).Aggregate(transition, (power, _) => Tables.Multiply(power, power));
            double[][] joint = Tables.Fill(3, 3, (i, j) => limit[0][i] * transition[i][j]);
            double[][] omega = Tables.Multiply(Tables.Multiply(Tables.Transpose(emission), joint), emission);
            double Squares(Func<int, int, double> entry) => Tables.Fill(4, 4, entry).Sum(row => row.Sum(value => value * value));
            return -Squares((i, j) => omega[i][j] - seen[i][j]) / Squares((i, j) => seen[i][j]);
        }

        DenseTables tables = Embeddings.Normal(3, 4, 2, new RandomStream(1)).Probabilities();
        (double value, DenseTables weighted) = pairs.Closeness(tables);
        double[][][] rows = [Tables.ToRows(tables.Transition), Tables.ToRows(tables.Emission)];
        Close.Equal(Closeness(rows[0], rows[1]), value, 1e-9);
        foreach ((int table, int row, int column) in new[] { (0, 0, 1), (0, 2, 2), (0, 1, 0), (1, 0, 3), (1, 2, 1) })
        {
            double Moved(double logit)
            {
                double[][][] moved = [[.. rows[0]], [.. rows[1]]];
                moved[table][row] =
                    Tables.Normalise([.. rows[table][row].Select((p, place) => place == column ? p * Math.Exp(logit) : p)]);
                return Closeness(moved[0], moved[1]);
            }

            double[] parts = weighted.All[table + 1][row].ToArray();
            Close.Equal(
                (Moved(1e-4) - Moved(-1e-4)) / 2e-4, parts[column] - (rows[table][row][column] * parts.Sum()), 1e-4, 1e-7);
        }
    }

    [Fact]
    public void WithLongVectorsItReachesBaumWelchsLikelihood()
    {
        Dictionary<string, double[][]> tables = new() { ["emission"] = [[0.7, 0.2, 0.1], [0.1, 0.2, 0.7]] };
        SequenceData data = Hmm.Create([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], tables, Tables.Words(3))
            .Sample(30, new SampleOptions { MaxLength = 200 }).WithLabels(null);
        double best = Hmm.Train(data, new HmmOptions { States = 2 }).Model.Score(data).Perplexity;
        DenseHmm dense = DenseHmm.Train(data, new DenseHmmOptions { States = 2, Dim = 3 }).Model;
        Close.Equal(best, dense.Score(data).Perplexity, 1e-3);

        double[][] logits = Tables.Multiply(dense.Table("z"), Tables.Transpose(dense.Table("u")));
        Close.Equal([.. logits.Select(row => Tables.Normalise([.. row.Select(Math.Exp)]))], dense.Table("transition"), 1e-5, 0);

        using var files = new TestFiles();
        dense.ExportEmbeddings(files.PathOf("vectors.csv"));
        SequenceData vectors =
            SequenceData.Read(files.PathOf("vectors.csv"), new() { SequenceColumn = "table", LabelColumn = "name" });
        Assert.Equal(dense.Vocabulary, vectors.Labels(4));
        Close.Equal(dense.Table("v"), vectors.Values(4), 1e-6, 0);
    }
}
