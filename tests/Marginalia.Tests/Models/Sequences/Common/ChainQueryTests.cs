namespace Marginalia.Tests.Models.Sequences;

/// <summary>Every query of ordinary and semi-Markov chains, against enumeration.</summary>
public class ChainQueryTests
{
    [Theory]
    [InlineData(1, 0)]
    [InlineData(1, 0.5)]
    [InlineData(3, 0)]
    [InlineData(3, 0.4)]
    public void QueriesMatchEnumeration(int longest, double zeros) => Property.HoldsForSeeds(random =>
    {
        EnumeratedChain oracle = EnumeratedChain.Random(random, random.Next(1, 4), 3, zeros, longest);
        int[][] sentences =
            [.. new[] { 3, 5, 1, 4 }.Select(length => Tables.Sentence(random, length, 4).Select(word => word - 1).ToArray())];
        SequenceData data = SequenceData.FromCorpus(Tables.Sentences(sentences), missing: "w-1");
        MarkovModel model = oracle.Load();
        for (int item = 0; item < sentences.Length; item++)
        {
            var paths = oracle.Paths(sentences[item]);
            double total = paths.Sum(path => path.Probability);
            Close.Equal(Math.Log(total), model.Score(data).LogLikelihoods[item]!.Value, 1e-12, 1e-12);
            double[][] posteriors = Tables.Fill(sentences[item].Length, oracle.States, (step, state) =>
                paths.Where(path => path.States[step] == state).Sum(path => path.Probability / total));
            Close.Equal(posteriors, model.Posteriors(data)[item], 0, 1e-12);
            Close.Equal(
                -paths.Sum(path => path.Probability / total * Math.Log(path.Probability / total)),
                model.Entropies(data)[item]!.Value,
                0,
                1e-10);

            IReadOnlyList<ChainPath> best = model.BestPaths(data, 12)[item];
            Close.Equal(
                [.. paths.Select(path => Math.Log(path.Probability)).OrderDescending().Take(12)],
                [.. best.Select(path => path.LogProbability)],
                0,
                1e-11);
            Assert.All(best, found => Assert.Contains(paths, path =>
                path.States.SequenceEqual(found.States) && Math.Abs(Math.Log(path.Probability) - found.LogProbability) < 1e-10));
            Assert.Equal(best.Count > 0 ? best[0].States : sentences[item].Select(_ => -1), model.Decode(data)[item]);
        }
    }, count: 8);

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void PosteriorSamplesAndNewSequencesFollowTheModel(int longest)
    {
        const int Draws = 10_000;
        EnumeratedChain oracle = EnumeratedChain.Random(new Random(1), 2, 2, longest: longest);
        int[] words = [0, 1, 1];
        IReadOnlyList<int[]> samples = oracle.Load().SamplePaths(Tables.Sentences(words), Draws)[0];
        Assert.All(oracle.Paths(words).GroupBy(path => string.Concat(path.States)), same => Close.Frequency(
            same.Sum(path => path.Probability) / oracle.Probability(words), samples.Count(path =>
                string.Concat(path) == same.Key), Draws));

        SequenceData drawn = oracle.Load().Sample(Draws, new SampleOptions { MaxLength = 3 });
        ChainFilter filter = oracle.Load().CreateFilter();
        Array.ForEach(words, word => filter.Observe($"w{word}"));
        Close.Frequency(
            Math.Exp(filter.LogLikelihood),
            Enumerable.Range(0, Draws).Count(item => drawn.Symbols(item) is ["w0", "w1", "w1"]),
            Draws);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ConstrainedSentencesFollowTheConditionalDistribution(bool hasTemplate)
    {
        const int Draws = 6000;
        var random = new Random(3);
        StateSpaceHmm oracle = StateSpaceHmm.Random(random, 3, 2, 4);
        Constraint constraint = hasTemplate
            ? new() { Template = [null, "w1", null, null], Containing = ["w2"] }
            : new() { Containing = ["w2", "w0"], MaxLength = 4 };
        int[][] fitting = [.. Enumerable.Range(1, 4)
            .SelectMany(length => Enumerable.Range(0, (int)Math.Pow(3, length))
                .Select(code => Enumerable.Range(0, length).Select(place => code / (int)Math.Pow(3, place) % 3).ToArray()))
            .Where(words => words.Contains(2) && (hasTemplate ? words is [_, 1, _, _] : words.Contains(0)))];
        double[] chances = [.. fitting.Select(words => Math.Exp(oracle.LogLikelihood([.. words, 3])))];

        Hmm model = oracle.Load(end: "w3").ToHmm();
        Close.Equal(Math.Log(chances.Sum()), model.LogProbability(constraint), 1e-6);
        Close.Equal(Math.Log(chances[0]), model.Score(Tables.Sentences(fitting[0])).LogLikelihood, 1e-6);
        Dictionary<string, int> counts =
            model.Generate(constraint, Draws).CountBy(words => string.Join(' ', words)).ToDictionary();
        int[] seen = [.. fitting.Select(words => counts.GetValueOrDefault(string.Join(' ', Tables.Sentences(words)[0])))];
        Assert.Equal(Draws, seen.Sum());
        Assert.All(
            chances.Zip(seen).Where(pair => pair.First / chances.Sum() > 0.002),
            pair => Close.Frequency(pair.First / chances.Sum(), pair.Second, Draws));
    }

    [Theory]
    [InlineData(0.3, 1, 9000)]
    [InlineData(1e-5, 0.02, 9000)]
    [InlineData(0, 0.02, 9000)]
    [InlineData(0, 900, 40)]
    [InlineData(-1, 30, 5000)]
    public void LongAndFarApartSequencesMatchThePlainRecursion(double leaving, double evidence, int length)
    {
        // The chains forget quickly, slowly, never, and last only ever move on.
        var random = new Random(5);
        double[] start = [0.5, 0.3, 0.2];
        double[][] transition = leaving < 0
            ? [[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]]
            : Tables.Fill(3, 3, (i, j) => i == j ? 1 - (2 * leaving) : leaving);
        double[][] logs = Tables.Fill(length, 3, (_, _) => -evidence * random.NextDouble());
        (double logLikelihood, double[][] posteriors, double[][] moves) = PlainChain.Run(start, transition, logs);

        Hmm model = Hmm.Create(start, transition);
        SequenceData data = SequenceData.FromValues(logs);
        Close.Equal(logLikelihood, model.Score(data).LogLikelihood, 1e-11);
        Close.Equal(posteriors, model.Posteriors(data)[0], 0, 1e-7);
        Hmm next = Hmm.Train(data, new HmmOptions { Initial = model, Emission = EmissionKind.LogLikelihood, Steps = 1 }).Model;
        Close.Equal(posteriors[0], next.Table("start")[0], 0, 1e-7);
        Close.Equal(
            [.. posteriors[0].Select((_, state) => posteriors.Sum(step => step[state]))], next.Table("occupancy")[0], 1e-6, 1e-6);
        Assert.All(Enumerable.Range(0, 3).Where(state => moves[state].Sum() > 1e-3), state =>
            Close.Equal(Tables.Normalise(moves[state]), next.Table("transition")[state], 0, 1e-6));
    }

    [Fact]
    public void ALongSemiMarkovSequenceMatchesItsExpandedChain()
    {
        var random = new Random(6);
        EnumeratedChain oracle = EnumeratedChain.Random(random, 2, 3, longest: 3);
        int[] words = Tables.Sentence(random, 5000, 3);
        double Enter(double[] states, int node) => states[node % 2] * oracle.Stay(node % 2, 1 + (node / 2));
        (double logLikelihood, double[][] posteriors, _) = PlainChain.Run(
            Tables.Fill(1, 6, (_, node) => Enter(oracle.Start, node))[0],
            Tables.Fill(6, 6, (from, to) => from < 2 ? Enter(oracle.Transition[from], to) : to == from - 2 ? 1 : 0),
            Tables.Fill(
                words.Length,
                6,
                (step, node) => Math.Log(step == words.Length - 1 && node > 1 ? 0 : oracle.Emission[node % 2][words[step]])));
        Close.Equal(logLikelihood, oracle.Load().Score(Tables.Sentences(words)).LogLikelihood, 1e-11);
        double[][] byState = Tables.Fill(
            words.Length,
            2,
            (step, state) => posteriors[step][state] + posteriors[step][state + 2] + posteriors[step][state + 4]);
        Close.Equal(byState, oracle.Load().Posteriors(Tables.Sentences(words))[0], 0, 1e-8);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(1, 0.7)]
    [InlineData(3, 0)]
    public void OneIterationGivesTheEnumeratedCounts(int longest, double prior)
    {
        var random = new Random(7);
        EnumeratedChain oracle = EnumeratedChain.Random(random, 2, 3, longest: longest);
        int[][] sentences = [[0, 1, 2, 2, 0], [1, -1, 0], [2]];
        var paths = sentences.SelectMany(words => oracle.Paths(words).Select(path =>
            (Words: words, path.States, path.Stays, Share: path.Probability / oracle.Probability(words)))).ToList();
        double[][] Expected(int columns, Func<int[], int[], (int State, int Steps)[], int, int, int> count) => [.. Tables
            .Fill(2, columns, (i, j) => prior + paths.Sum(path => path.Share * count(path.Words, path.States, path.Stays, i, j)))
            .Select(Tables.Normalise)];

        SequenceData data = SequenceData.FromCorpus(Tables.Sentences(sentences), missing: "w-1");
        MarkovModel next = longest == 1
            ? Hmm.Train(data, new HmmOptions { Initial = oracle.Load(), Steps = 1, Prior = prior }).Model
            : Hsmm.Train(data, new HsmmOptions { Initial = oracle.Load(), Steps = 1 }).Model;
        Close.Equal(Expected(2, (_, states, _, _, j) => states[0] == j ? 1 : 0)[..1], next.Table("start"), 0, 1e-10);
        Close.Equal(
            Expected(
                2, (_, _, stays, i, j) => stays.Zip(stays[1..]).Count(pair => (pair.First.State, pair.Second.State) == (i, j))),
            next.Table("transition"),
            0,
            1e-10);
        Close.Equal(
            Expected(3, (words, states, _, i, j) => states.Zip(words).Count(step => step == (i, j))),
            next.Table("emission"),
            0,
            1e-10);
        if (longest > 1)
        {
            EnumeratedChain fitted = oracle with { Rates = next.Table("duration_rates")[0] };
            double[][] stays = Expected(longest, (_, _, stays, i, j) => stays.Count(stay => stay == (i, j + 1)));
            Assert.All([0, 1], state => Close.Equal(
                stays[state].Select((share, level) => share * (level + 1)).Sum(), Enumerable.Range(1, longest)
                    .Sum(d => d * fitted.Stay(state, d)), 1e-9));
        }
    }

    [Fact]
    public void LabelScoresHaveTheirClosedForms()
    {
        LabelScore score = LabelScore.Compare(["a", "a", "b", "b", null], ["a", "x", "y", "y", "y"]);
        Assert.Equal((4, 25, 100, 75), (score.Tokens, score.Accuracy, score.ManyToOne, score.OneToOne));
        Close.Equal(80, score.VMeasure, 1e-12);
        Close.Equal(0.5, score.VariationOfInformation, 1e-12);
    }
}
