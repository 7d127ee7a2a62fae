using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Tests.Inference;

/// <summary>The recursions that give each sequence a lane, against the textbook's and against the tables of rows.</summary>
public class LaneTests
{
    public static TheoryData<string> Families =>
    [
        "gaussian", "autoregressive", "mixture", "words", "diagonal-gaussian", "poisson", "bernoulli", "gamma", "student-t",
        "all",
    ];

    [Theory]
    [InlineData(1, 0, 3)]
    [InlineData(2, 0, 3)]
    [InlineData(3, 0.4, 3)]
    [InlineData(5, 0, 900)]
    [InlineData(5, 0.5, 900)]
    [InlineData(7, 0.3, 30)]
    [InlineData(34, 0, 3)]
    public void RaggedSequencesMatchThePlainRecursion(int states, double zeros, double evidence)
    {
        var random = new Random(states);
        int[] lengths = [1, 2, 16, 17, 32, 33, 64, 65, .. Enumerable.Range(0, 100 / states).Select(_ => random.Next(1, 80)), 700];
        double[][] logs = Tables.Fill(lengths.Sum(), states, (_, _) => -evidence * random.NextDouble());
        double[] start = Tables.Distributions(random, 1, states, zeros)[0];
        AssertPlain(start, Tables.Distributions(random, states, states, zeros), logs, lengths);
    }

    [Theory]
    [InlineData(1e-2)]
    [InlineData(1e-6)]
    public void GuessesThatFailWhereTheDataSaysNothingAreTakenBack(double leaving)
    {
        // The chain forgets at once, but for a stretch that spans several cuts.
        var random = new Random(2);
        double[][] logs = Tables.Fill(9000, 2, (step, state) =>
            step is > 4000 and < 5500 ? 0 : -(step / 40 % 2 == state ? 1 : 40) * random.NextDouble());
        AssertPlain([0.3, 0.7], [[1 - leaving, leaving], [2 * leaving, 1 - (2 * leaving)]], logs, [8000, 1000]);
    }

    [Fact]
    public void AVeryLongSequenceGivesTheSameOnAnyThreadsAndTheBestPath()
    {
        var random = new Random(3);
        double[][] transition = Tables.Fill(3, 3, (from, to) => from == to ? 0.96 : 0.02);
        (Chain chain, Observations data) =
            Given([0.2, 0.3, 0.5], transition, Tables.Fill(70_000, 3, (_, _) => -3 * random.NextDouble()), [70_000]);
        double[] Run(int threads)
        {
            using Workers.Scope scope = Workers.Limit(threads);
            ChainStatistics statistics = ChainStatistics.Of(chain, data, [0], new());
            return [.. statistics.LogLikelihoods, .. statistics.Counts().Transitions.ToRows().SelectMany(row => row)];
        }

        double[] alone = Run(1);
        Assert.Equal(alone, Run(3));
        Close.Equal(69_999, alone[1..].Sum(), 1e-12);
        Close.Equal(new ChainPass(chain, data, [0], []).LogLikelihoods()[0], alone[0], 1e-12);
        Assert.Equal(
            new Trellis(chain, LogMoves.Of(chain)).BestPaths(data, 0, 1)[0].Nodes,
            new BestPathPass(chain, data, [0]).Paths()[0]);
    }

    [Fact]
    public void AnImpossibleStepLeavesNoPathAndTheOtherSequencesAlone()
    {
        double[][] logs = Tables.Fill(3010, 2, (step, state) => step is 3 or 1500 ? double.NegativeInfinity : -state);
        (Chain chain, Observations data) = Given([0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]], logs, [5, 3000, 5]);
        int[][] paths = new BestPathPass(chain, data, [0, 1, 2]).Paths();
        Assert.Equal([[-1], [-1], [0]], paths.Select(path => path.Distinct().ToArray()));
        Assert.Equal([false, false, true], new ChainPass(chain, data, [0, 1, 2], []).LogLikelihoods().Select(double.IsFinite));
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void TablesByStateAreThoseOfTheRowsTurned(string family)
    {
        const int States = 5;
        const int Count = 48;
        var random = new Random(4);
        double Value(int column) =>
            family == "bernoulli" || (family == "all" && column == 1) ? random.Next(2) : random.Next(1, 300);
        var data = new Observations([0, 20, 60])
        {
            Symbols = family == "words" ? [.. Enumerable.Range(0, 60).Select(_ => random.Next(-1, 4))] : [],
            Values = family == "words" ? default : Matrix.Of(60, 3, (_, column) =>
                random.Next(9) == 0 ? double.NaN : Value(column)),
        };
        Emissions emissions = FirstAssignment.Fit(Blank(family, data, States), data, byStretch: false, new RandomStream(1));
        var steps = new Steps(data, Enumerable.Range(0, Count).Select(_ => random.Next(60)).ToArray(), new());
        Matrix<double> rows = Matrix.Zeros<double>(Count, States);
        Matrix<double> columns = Matrix.Zeros<double>(States, Count);
        emissions.LogDensities(steps, rows);
        emissions.LogsByState(steps, columns);
        Close.Equal(Tables.Transpose(rows.ToRows()), columns.ToRows(), 1e-12, 1e-10);

        double[] shifts = new double[Count];
        emissions.ScaledByState(steps, columns, shifts);
        double[][] scaled = Tables.Fill(States, Count, (state, step) => Math.Exp(rows[step, state] - shifts[step]));
        Close.Equal(scaled, columns.ToRows(), 1e-9, 1e-290);

        Matrix<double> weights = Matrix.Of(Count, States, (_, _) => random.NextDouble());
        (Matrix<double> expected, Matrix<double> found) = (emissions.NewStatistics(), emissions.NewStatistics());
        emissions.AddStatistics(steps, weights, expected);
        emissions.AddStatisticsByState(steps, Matrix.Copy(weights.Transposed), found);
        Close.Equal(expected.ToRows(), found.ToRows(), 1e-12, 1e-10);
    }

    [Theory]
    [InlineData(128)]
    [InlineData(256)]
    [InlineData(512)]
    public void ExponentialsAreExactToTheLastPlacesAtEveryWidth(int bits)
    {
        var random = new Random(5);
        double[][] logs = Tables.Fill(9, 320, (row, column) =>
            row == 0 ? 0 : column == row ? double.NegativeInfinity : -Math.Pow(689, (2 * random.NextDouble()) - 1));
        Matrix<double> table = Matrix.OfRows(logs);
        LaneKernels.OfWidth(bits).ExpColumns(table, new double[320]);
        Close.Equal(Tables.Fill(9, 320, (row, column) => Math.Exp(logs[row][column])), table.ToRows(), 6e-16, 0);
    }

    private static Emissions Blank(string family, Observations data, int states) => family switch
    {
        "gaussian" => GaussianEmissions.Broad(data, states, 0, 0, default),
        "autoregressive" => GaussianEmissions.Broad(data, states, 2, 0, default),
        "mixture" => new MixtureEmissions(
            Matrix.Of(states, 2, (_, _) => 0.5), GaussianEmissions.Broad(data, 2 * states, 0, 0.5, new RandomStream(2))),
        "words" => new CategoricalEmissions(Matrix.Of(4, states, (_, _) => 0.25)),
        "all" => ColumnEmissions.Broad(new([new PoissonColumn(), new BernoulliColumn(), new NormalColumn()]), data, states),
        _ => ColumnEmissions.Broad(ColumnSet.Of(ColumnFamilies.Named(family)!, 3), data, states),
    };

    private static (Chain Chain, Observations Data) Given(
        double[] start, double[][] transition, double[][] logs, int[] lengths) => (
        new Chain(start, Matrix.OfRows(transition), new GivenEmissions(start.Length)),
        new Observations(SequenceData.OffsetsOf(lengths)) { Values = Matrix.OfRows(logs) });

    private static void AssertPlain(double[] start, double[][] transition, double[][] logs, int[] lengths)
    {
        (Chain chain, Observations data) = Given(start, transition, logs, lengths);
        int[] items = data.ItemsWithin(null);
        var plain = items
            .Select(item => PlainChain.Run(start, transition, logs[data.Offsets[item]..data.Offsets[item + 1]])).ToArray();
        Close.Equal(plain.Select(run => run.LogLikelihood), new ChainPass(chain, data, items, []).LogLikelihoods(), 1e-12, 1e-12);

        double[][] posteriors = new double[logs.Length][];
        var collector = new PosteriorCollector((step, posterior) => posteriors[step] = posterior.ToArray());
        new ChainPass(chain, data, items, []).Smooth([collector]);
        Close.Equal([.. plain.SelectMany(run => run.Posteriors)], posteriors, 0, 1e-8);

        ChainStatistics statistics = ChainStatistics.Of(chain, data, items, new());
        (Matrix<double> starts, Matrix<double> moves, _) = statistics.Counts();
        Close.Equal(plain.Select(run => run.LogLikelihood), statistics.LogLikelihoods, 1e-12, 1e-12);
        Close.Equal(start.Select((_, state) => plain.Sum(run => run.Posteriors[0][state])), starts[0].ToArray(), 0, 1e-8);
        Close.Equal(
            Tables.Fill(start.Length, start.Length, (i, j) => plain.Sum(run => run.Moves[i][j])), moves.ToRows(), 1e-8, 1e-8);

        var trellis = new Trellis(chain, LogMoves.Of(chain));
        Assert.Equal(
            items.Select(item => trellis.BestPaths(data, item, 1)[0].Nodes), new BestPathPass(chain, data, items).Paths());
    }
}
