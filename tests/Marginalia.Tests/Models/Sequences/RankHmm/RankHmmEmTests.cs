using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Tests.Models.Sequences;

public class RankHmmEmTests
{
    [Fact]
    public void AStepFadesTheCountsAndAddsTheEnumeratedOnes()
    {
        int[][] sentences = [[0, 1, 2, 1], [2], [1, 0]];
        var corpus = new EncodedCorpus(Tables.Sentences(sentences), new Vocabulary(Tables.Words(3), null, false));
        var learner = new RankHmmEm(new TrainingText(corpus, [0, 1, 2], default, new RandomStream(1)), rank: 3, batchTokens: 7);
        double[][] Counts(string name)
        {
            var state = new ModelFile("state");
            learner.SaveState(state);
            return Tables.ToRows(state.Tables[name].As<double>().Values);
        }


        // The window is the corpus, which is this one batch.
        double[][] emissions = [.. Counts("emissions").Select(row => row.Select(count => count / Math.E).ToArray())];
        double[][] transitions = [.. Counts("transitions").Select(row => row.Select(count => count / Math.E).ToArray())];
        StateSpaceHmm before = Snapshot(learner);
        foreach (int[] words in sentences)
        {
            foreach ((_, int[] ranks, double probability) in before.Paths(words))
            {
                double weight = probability / Math.Exp(before.LogLikelihood(words));
                for (int step = 0; step < words.Length; step++)
                {
                    emissions[words[step]][ranks[step]] += weight;
                    transitions[step == 0 ? 0 : 1 + ranks[step - 1]][ranks[step]] += weight;
                }
            }
        }

        Assert.Equal(1, learner.BeginEpoch(0));
        Close.Equal(sentences.Sum(before.LogLikelihood), learner.Step(0, default).LogLikelihood, 1e-5);
        Close.Equal(emissions, Counts("emissions"), 1e-5, 0);
        Close.Equal(transitions, Counts("transitions"), 1e-5, 0);
    }

    [Fact]
    public void SplittingKeepsEveryTotalAndSmoothedTablesSumToOne() => Property.HoldsForSeeds(random =>
    {
        int size = random.Next(1, 20);
        var counts = new ChainCounts(words: 300, capacity: size + random.Next(1, 20)) { Size = size };
        double[][] emissions = Tables.Fill(300, size, (_, _) => random.Next(4) == 0 ? random.Next(50) : 0);
        double[][] transitions = Tables.Fill(size + 1, size, (_, _) => random.Next(9));
        Tables.ToMatrix<float>(emissions).CopyTo(counts.Emissions);
        Tables.ToMatrix<float>(transitions).CopyTo(counts.Transitions);
        new StateSplit(counts.Emissions, counts.Capacity).Apply(counts, new RandomStream(1));
        Close.Equal(emissions.Select(row => row.Sum()), Tables.ToRows(counts.Emissions).Select(row => row.Sum()), 1e-5, 0);
        Close.Equal(transitions.Sum(row => row.Sum()), Tables.ToRows(counts.Transitions).Sum(row => row.Sum()), 1e-5);

        var memory = new Arena<float>();
        counts.RefreshBackOff(memory);
        double[][] steps = Tables.ToRows(counts.TransitionTable(memory));
        double[][] words = Tables.Transpose(Tables.ToRows(counts.EmissionTable(memory, Enumerable.Range(0, 300).ToArray())));
        Assert.All(steps.Concat(words), row => Close.Equal(1, row.Sum(), 1e-5));
        Assert.All(steps.Concat(words), row => Assert.True(row.Min() > 0));
    });

    [Fact]
    public void TheDefaultsComeCloseToTheModelThatMadeTheText()
    {
        RankHmm truth = StateSpaceHmm.Random(new Random(5), 6, 6, 12, zeros: 0.7).Load();
        Corpus Draw(int count, int seed) => Corpus.FromWords(truth.Sample(count, new SampleOptions { Seed = seed }));
        Corpus held = Draw(500, 2);
        double Perplexity(TrainingResult<RankHmm> result) => result.Model.Score(held).Perplexity;

        // The text has no end word, so the learned one costs between nothing and the entropy of one stop in 21.
        double floor = Math.Pow(truth.Score(held).Perplexity, 20.0 / 21);
        double ceiling = floor * 21 * Math.Pow(20, -20.0 / 21) * 1.02;
        Assert.InRange(Perplexity(RankHmm.Train(Draw(2000, 1), new RankHmmOptions { Rank = 16 })), floor, ceiling);
        Assert.True(Perplexity(RankHmm.Train(Draw(2000, 1), new RankHmmOptions { Rank = 1 })) > ceiling);
    }

    private static StateSpaceHmm Snapshot(RankHmmEm learner)
    {
        var file = new ModelFile(RankHmm.KindName);
        learner.WriteTables(file);
        double[][] Table(string name) => Tables.ToRows(file.Tables[name].As<double>().Values);
        return new StateSpaceHmm(Table("start")[0], Table("state_to_rank"), Table("rank_to_state"), Table("emission"));
    }
}
