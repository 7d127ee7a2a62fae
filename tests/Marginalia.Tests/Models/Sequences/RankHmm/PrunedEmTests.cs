using Marginalia.Data;
using Marginalia.Inference.Beams;
using Marginalia.Learning;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Tests.Models.Sequences;

public class PrunedEmTests
{
    private const int States = 37;
    private static readonly Vocabulary Words = new(Tables.Words(9), null, false);
    private static readonly int[] Sentence = [2, 0, 3];

    // A block keeps 15 ranks exactly, so with no more the tables are exact but for the rounding to bfloat16.
    private static readonly SparseHmm Model = SparseHmm.Random(new Random(1), States, 4, rank: 15);

    [Fact]
    public void ThePrunedLikelihoodIsUnbiased()
    {
        (BeamChain chain, RandomStream random) = (NewChain(), new RandomStream(1));
        double[] estimates =
            [.. Enumerable.Range(0, 20_000).Select(_ => Math.Exp(chain.Forward(Sentence, new(0.5f, 0.2f), ref random)))];
        Assert.True(estimates.Max() > 1.2 * estimates.Min());
        Close.Equal(Math.Exp(Model.Dense.LogLikelihood(Sentence)), estimates.Average(), 0.01);
    }

    [Fact]
    public void WithoutPruningThePathsHaveTheExpectedCounts()
    {
        const int Rounds = 2000;
        const int Paths = 32;
        (BeamChain chain, RandomStream random, PathCounts moved, PathCounts emitted) = (NewChain(
            ), new RandomStream(2), new(), new());
        for (int round = 0; round < Rounds; round++)
        {
            chain.Forward(Sentence, new(1e-9f, 1e-9f), ref random);
            chain.SampleBackward(Sentence, Paths, ref random, moved, emitted);
        }

        StateSpaceHmm dense = Model.Dense;
        (double[][] moves, double[][] words) = (Tables.Fill(
            States + 1, States, (_, _) => 0), Tables.Fill(4, States, (_, _) => 0));
        double total = Math.Exp(dense.LogLikelihood(Sentence));
        for (int code = 0; code < States * States * States; code++)
        {
            int[] path = [States, code % States, code / States % States, code / States / States];
            double share = Enumerable.Range(0, 3).Aggregate(1 / total, (weight, step) => weight
                * (step == 0 ? dense.Start : dense.RankToState[path[step]])[path[step + 1]]
                * dense.Emission[path[step + 1]][Sentence[step]]);
            for (int step = 0; step < 3; step++)
            {
                moves[path[step]][path[step + 1]] += share;
                words[Sentence[step]][path[step + 1]] += share;
            }
        }

        Close.Equal(moves, Summed(moved, States + 1, 1f / (Rounds * Paths)), 0.05, 8e-4);
        Close.Equal(words, Summed(emitted, 4, 1f / (Rounds * Paths)), 0.05, 8e-4);
    }

    [Fact]
    public void SummedCountsKeepTheirTotalsPastTheLargestCount()
    {
        (var random, PathCounts paths, PathCounts summed, var byRow) = (new Random(5), new(), new(), new CountsByRow(3));
        for (int entry = 0; entry < 20_000; entry++)
        {
            paths.Add(random.Next(3), random.Next(2) * (States - 1), random.Next(1, 33));
        }

        byRow.Load([paths]);
        byRow.WriteSums(States, summed);
        Assert.InRange(summed.Count, 7, 30);
        Assert.Equal(Summed(paths, 3, 1), Summed(summed, 3, 1));
    }

    [Fact]
    public void FadingAndDividingKeepTheExpectedCounts()
    {
        var random = new Random(3);
        double[][] values = Tables.Fill(400, 50, (_, _) => random.NextDouble() < 0.5 ? 0.2 * random.NextDouble() : 0);
        var counts = FadingCounts.Of(Tables.ToMatrix<float>(values), new RandomStream(1));
        double Total(FadingCounts table) => table.ToMatrix().Values[0].ToArray().Sum();
        long entries = counts.Entries;
        counts.Take([]);
        counts.FadeAndAdd(0.2f, unit: 1, new RandomStream(2));
        Assert.True(counts.Entries < entries / 2);
        Close.Equal(0.2 * values.Sum(row => row.Sum()), Total(counts), 0.04);

        var copies = new StateCopies([.. Enumerable.Repeat(1f, 50)], Enumerable.Range(0, 50).Reverse(), 120, new RandomStream(3));
        FadingCounts divided = counts.Divide(copies, [.. Enumerable.Range(0, 800).Select(row => (row / 2, 0.5f))]);
        Assert.Equal(120, divided.States);
        Close.Equal(Total(counts), Total(divided), 0.04);
    }

    [Fact]
    public void ItLearnsNearlyAsWellAsTheModelThatMadeTheText()
    {
        var random = new Random(4);
        double[][] Peaked(int columns) =>
            [.. Tables.Fill(12, columns, (_, _) => Math.Pow(random.NextDouble(), 12)).Select(Tables.Normalise)];
        double[][] emission = [.. Peaked(60).Select(row => Tables.Normalise([.. row, 0.08]))];
        RankHmm truth = new StateSpaceHmm(Peaked(12)[0], DensePcfg.Identity(12), Peaked(12), emission).Load("w60");
        Corpus Drawn(int count, int seed) => Corpus.FromWords(truth.Sample(count, new() { Seed = seed }));
        (Corpus text, Corpus held) = (Drawn(4000, 1), Drawn(500, 2));
        TrainingResult<RankHmm> result = RankHmm.Train(text, new() { Method = TrainingMethod.Pruned, States = 64 });
        Assert.InRange(result.Model.States, 40, 64);
        Assert.InRange(result.Model.Score(held).Perplexity / truth.Score(held).Perplexity, 0.97, 1.06);
    }

    [Fact]
    public void FurtherRunsJoinTheFirstAndResumeExactly()
    {
        using var files = new TestFiles();
        var text = new TrainingText(
            new EncodedCorpus(Tables.Sentences(Enumerable.Range(0, 40).Select(seed => Tables.Sentence(new(seed), 6, 9))), Words),
            [.. Enumerable.Range(0, 40)],
            new(LengthGrouping.Mixed, Sentences: 40),
            new RandomStream(1));

        // A tiny batch in the plan makes a run eleven of these steps long.
        PrunedEm Learner() => new(text, new PrunedPlan(240, BatchTokens: 1, States: null, MostStates: 512), heldOutTokens: 0);
        byte[] Continue(PrunedEm learner, int first, int end)
        {
            for (int step = first; step < end; step++)
            {
                learner.Step(0, new StepClock(step, step, null, 0));
            }

            var file = new ModelFile(RankHmm.KindName);
            learner.WriteTables(file);
            Assert.InRange(SparseRankTables.Read(file, Words.Count).States, 24 * (end / 11), 32 * (end / 11));
            return [.. file.Tables.Values.SelectMany(table => table.Bytes(0).ToArray())];
        }

        (PrunedEm stopped, PrunedEm resumed, var state) = (Learner(), Learner(), new ModelFile(Checkpoint.Kind));
        Continue(stopped, 0, 22);
        stopped.SaveState(state);
        state.Save(files.PathOf("state"));
        resumed.RestoreState(ModelFile.Read(files.PathOf("state")));
        Assert.Equal(Continue(Learner(), 0, 33), Continue(resumed, 22, 33));
    }

    [Theory]
    [InlineData(TrainingMethod.Pruned)]
    [InlineData(TrainingMethod.Em)]
    public void ARunThatEndsEarlyReportsTheStatesThatItHas(TrainingMethod method)
    {
        var options = new RankHmmOptions { Method = method, States = 512, Steps = 2 };
        TrainingResult<RankHmm> result = RankHmm.Train(Corpus.Read(TestFiles.TrainText), options);
        Assert.InRange(result.Model.States, 1, 32);
        Assert.Contains(result.Warnings, warning => warning.Contains("32 of the 512 states", StringComparison.Ordinal));
    }

    [Fact]
    public void ThePlanFollowsTheMeasuredSpeed()
    {
        var plan = new PrunedPlan(CorpusTokens: 1e8, BatchTokens: 8192, States: null, MostStates: 32_768);
        (int States, double Left) After(int tokens)
        {
            var clock = new PrunedClock();
            clock.Advance(plan, timeUsed: 0.01, states: 32, runsDone: 0);
            clock.NoteUpdate(1, tokens, -1, 1e4);
            return (clock.Advance(plan, timeUsed: 0.02, states: 32, runsDone: 0).States, clock.TokensLeft);
        }

        Assert.True(After(4_000_000).States >= 2 * After(1_000_000).States);
        Close.Equal(98e6, After(1_000_000).Left, 1e-9);
    }

    [Fact]
    public void ACorpusOnDiskIsTheSameAsOneInMemory()
    {
        string[] lines = File.ReadAllLines(TestFiles.TrainText);
        var builder = new CorpusBuilder(null) { MostInMemory = 100 };
        foreach (string line in lines)
        {
            builder.AddWords(line);
            builder.EndSentence(builder.Count + 1);
        }

        (Corpus spilled, Corpus whole) = (builder.Build(), Corpus.FromLines(lines));
        Assert.True(spilled.Spilled?.Count > lines.Length / 2);
        Assert.All(Enumerable.Range(0, lines.Length), index => Assert.Equal(whole[index], spilled[index]));
    }

    private static double[][] Summed(PathCounts paths, int rows, float unit)
    {
        double[][] sums = Tables.Fill(rows, States, (_, _) => 0);
        foreach ((int row, int cell) in paths.Entries)
        {
            sums[row][cell >> PathCounts.CountBits] += unit * (cell & PathCounts.MostCount);
        }

        return sums;
    }

    private static BeamChain NewChain()
    {
        static BlockTable Laid(double[][] sparse, double[][] left, double[][] right)
        {
            static Matrix<float> Padded(
                double[][] rows) => Tables.ToMatrix<float>([.. rows.Select(row => (double[])[.. row, 0])]);

            var table = new BlockTable();
            table.SetStates(Padded(Tables.Transpose(right)));
            table.SetRows(Padded(left), new DenseRows(sparse));
            return table;
        }

        return new(
            Laid([.. Model.Moves.Sparse, Model.Start], [.. Model.Moves.Left, new double[15]], Model.Moves.Right),
            Laid(Model.ByWord.Sparse, Model.ByWord.Left, Model.ByWord.Right));
    }

    private sealed class DenseRows(double[][] rows) : ISparseRows
    {
        public ReadOnlySpan<int> ColumnsOf(int row) =>
            rows[row].Index().Where(cell => cell.Item > 0).Select(cell => cell.Index).ToArray();

        public void WriteValues(int row, Span<float> values) =>
            rows[row].Where(value => value > 0).Select(value => (float)value).ToArray().CopyTo(values);
    }
}
