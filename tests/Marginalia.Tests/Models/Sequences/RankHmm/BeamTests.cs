namespace Marginalia.Tests.Models.Sequences;

public class BeamTests
{
    [Fact]
    public void ABeamSumsThePathsThroughTheLikeliestStates() => Property.HoldsForSeeds(random =>
    {
        SparseHmm tables = SparseHmm.Random(random, 5, 4);
        var options = new QueryOptions { Beam = random.Next(1, 5) };
        int[][] sentences = [.. Enumerable.Range(1, 4).Select(length => Tables.Sentence(random, length, 4))];
        var expected = sentences.Select(words => Within(tables.Dense, words, options.Beam.Value)).ToArray();
        Corpus corpus = Tables.Sentences(sentences);
        var data = SequenceData.FromCorpus(corpus);
        foreach (RankHmm model in new[] { tables.Load(), tables.Dense.Load() })
        {
            Hmm chain = model.ToHmm();
            Assert.All([model.Score(corpus, options), chain.Score(data, options)], score =>
            {
                Assert.Equal(options.Beam, score.Beam);
                Close.Equal(expected.Select(each => each.LogLikelihood), score.LogLikelihoods.Cast<double>(), 1e-5, 0);
            });
            Close.Equal(
                expected.Select(each => -each.LogLikelihood), chain.Surprisals(data, options).Select(s => s.Sum()), 1e-5, 0);
            Assert.All([model.Posteriors(corpus, HiddenVariable.Rank, options), chain.Posteriors(data, options)], posteriors =>
                Close.Equal([.. expected.SelectMany(each => each.Posteriors)], [.. posteriors.SelectMany(p => p)], 1e-4, 1e-7));
            Assert.Null(model.Score(corpus, new() { Beam = 5 }).Beam);
        }
    }, count: 6);

    [Fact]
    public void ABeamOfOneDecodesGreedily()
    {
        SparseHmm tables = SparseHmm.Random(new Random(1), 12, 4);
        int[] words = Tables.Sentence(new Random(2), 20, 4);
        int[] greedy = [.. Within(tables.Dense, words, 1).Survivors.Select(states => states[0])];
        Assert.All([tables.Load(), tables.Dense.Load()], model => Assert.Equal(
            greedy, model.ToHmm().Decode(SequenceData.FromCorpus(Tables.Sentences(words)), new() { Beam = 1 })[0]));
    }

    [Fact]
    public void TrainingWithinABeamCountsTheMovesOfItsPaths()
    {
        var random = new Random(3);
        StateSpaceHmm oracle = SparseHmm.Random(random, 5, 3).Dense;
        int[][] sentences = [.. Enumerable.Range(0, 30).Select(_ => Tables.Sentence(random, random.Next(2, 5), 3))];
        double[][] counts = Tables.Fill(5, 5, (_, _) => 0);
        foreach (int[] words in sentences)
        {
            foreach ((int[] path, double share) in Within(oracle, words, 3).Paths)
            {
                Array.ForEach([.. path.Zip(path[1..])], move => counts[move.First][move.Second] += share);
            }
        }

        var options = new HmmOptions { Initial = oracle.Load().ToHmm(), Beam = 3, Epochs = 1 };
        Hmm trained = Hmm.Train(SequenceData.FromCorpus(Tables.Sentences(sentences)), options).Model;
        Close.Equal([.. counts.Select(Tables.Normalise)], trained.Table("transition"), 1e-4, 1e-7);
    }

    /// <summary>
    /// The filter that keeps the likeliest states, and the posterior over the paths through them, by enumeration.
    /// </summary>
    private static Pruned Within(StateSpaceHmm model, int[] words, int beam)
    {
        (double[] predicted, double logLikelihood, List<int[]> survivors) = (model.Start, 0, []);
        foreach (int word in words)
        {
            double[] joint = [.. predicted.Select((chance, state) => chance * model.Emission[state][word])];
            logLikelihood += Math.Log(joint.Sum());
            int[] kept = [.. joint.Index().OrderByDescending(each => each.Item).Take(beam).Select(each => each.Index)];
            double[] belief = Tables.Normalise([.. joint.Select((weight, state) => kept.Contains(state) ? weight : 0)]);
            predicted = Tables.Multiply([belief], model.RankToState)[0];
            survivors.Add(kept);
        }

        return new(model, words, logLikelihood, survivors);
    }

    private sealed record Pruned(StateSpaceHmm Model, int[] Words, double LogLikelihood, List<int[]> Survivors)
    {
        // Nothing moves on from the last step, so all its states stay.
        public (int[] Path, double Share)[] Paths
        {
            get
            {
                IEnumerable<int[]> paths = [[]];
                foreach (int[] states in Survivors.SkipLast(1).Append([.. Enumerable.Range(0, Model.States)]))
                {
                    paths = paths.SelectMany(path => states.Select(state => (int[])[.. path, state]));
                }

                return [.. paths.Zip(Tables.Normalise([.. paths.Select(Weight)]))];
            }
        }

        public double[][] Posteriors => Paths is var paths
            ? Tables.Fill(Words.Length, Model.States, (step, state) =>
                paths.Sum(each => each.Path[step] == state ? each.Share : 0))
            : [];

        private double Weight(int[] path) =>
            path.Index().Aggregate(1.0, (weight, at) => weight * Model.Emission[at.Item][Words[at.Index]]
            * (at.Index == 0 ? Model.Start : Model.RankToState[path[at.Index - 1]])[at.Item]);
    }
}
