using Marginalia.Benchmarks.Synthetic;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Sequences;

public sealed class StateRecoveryTests : IDisposable
{
    private static readonly double[][] Sticky = [[0.9, 0.05, 0.05], [0.05, 0.9, 0.05], [0.05, 0.05, 0.9]];
    private readonly TestFiles files = new();

    public static TheoryData<TrainingMethod> FiniteMethods { get; } =
    [
        TrainingMethod.Variational, TrainingMethod.Gibbs, TrainingMethod.Collapsed, TrainingMethod.TokenCollapsed,
        TrainingMethod.BlockCollapsed, TrainingMethod.StochasticCollapsed, TrainingMethod.Stochastic,
    ];

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(FiniteMethods))]
    public void EveryMethodRecoversThePoissonRatesOfOneLongChain(TrainingMethod method)
    {
        SequenceData data = Draw(new() { ["rates"] = [[1], [10], [30]] }, 1, 1500);
        Hmm model = Hmm.Train(data.WithLabels(null), new HmmOptions { States = 3, Method = method, Steps = 40 }).Model;
        Close.Equal([1, 10, 30], model.Table("rates").Select(row => row[0]).Order(), 0.15, 0);
        Assert.All(model.Table("transition").Index(), row => Assert.InRange(row.Item[row.Index], 0.85, 0.95));
    }

    [Theory]
    [InlineData(TrainingMethod.Memoized, null)]
    [InlineData(TrainingMethod.Memoized, 12)]
    [InlineData(TrainingMethod.Collapsed, 6)]
    [InlineData(TrainingMethod.ParticleGibbs, 6)]
    [InlineData(TrainingMethod.Beam, 6)]
    public void AnInfiniteHmmFindsThreeGaussianStates(TrainingMethod method, int? states)
    {
        SequenceData data = Draw(new() { ["means"] = [[-10], [0], [10]], ["variances"] = [[1], [1], [1]] }, 12, 40);
        HdpHmm model =
            HdpHmm.Train(data.WithLabels(null), new HdpHmmOptions { Method = method, States = states, Steps = 400 }).Model;
        Assert.Equal(3, model.Table("occupancy")[0].Count(size => size > 5));
        Assert.InRange(model.Evaluate(data).OneToOne, 99, 100);
    }

    [Fact]
    public void VariationalBayesKeepsSevenOfTwelveStatesOnTheThreePatterns()
    {
        var options =
            new HmmOptions { States = 12, Method = TrainingMethod.Variational, Prior = 4.0 / 12, EmissionPrior = 4.0 / 3 };
        Assert.Equal(5, Hmm.Train(HiddenChains.Patterns(21, 30, 39, seed: 1), options).Model.UnusedStates.Count);
    }

    [Fact]
    public void WithNoOptionsTheRingHasFourStates() =>
        Assert.Equal(4, HdpHmm.Train(HiddenChains.Ring(stay: 0.01, seed: 1).WithLabels(null)).Model.States);

    // Without moves, a state that starts in two halves can stay so for thousands of steps.
    [Theory]
    [InlineData(TrainingMethod.Stochastic)]
    [InlineData(TrainingMethod.StochasticCollapsed)]
    public void AStochasticInfiniteHmmSeparatesTheStatesAndDropsSpareOnes(TrainingMethod method)
    {
        SequenceData data = Draw(new() { ["means"] = [[-10], [0], [10]], ["variances"] = [[1], [1], [1]] }, 12, 40);
        HdpHmm model = HdpHmm.Train(data.WithLabels(null), new HdpHmmOptions { Method = method, States = 12, Steps = 400 }).Model;
        Assert.InRange(model.States, 3, 9);
        Assert.Equal(100, model.Evaluate(data).ManyToOne);
    }

    [Theory]
    [InlineData(TrainingMethod.Variational)]
    [InlineData(TrainingMethod.Collapsed)]
    public void WithoutANumberOfStatesTheBoundChoosesIt(TrainingMethod method)
    {
        SequenceData data = Draw(new() { ["means"] = [[-10], [0], [10]], ["variances"] = [[1], [1], [1]] }, 12, 40);
        Assert.Equal(3, Hmm.Train(data.WithLabels(null), new HmmOptions { Method = method, Restarts = 2 }).Model.States);
    }

    [Theory]
    [InlineData(TrainingMethod.Em)]
    [MemberData(nameof(FiniteMethods))]
    public void ADictionaryKeepsWordsToTheirTagsAndContextSettlesTheRest(TrainingMethod method)
    {
        TagLexicon dictionary =
            TagLexicon.Read(files.Write("tags.txt", "the DET\ndog N\n\ncat\tN\nsleeps V\nruns V\nwalks N V\n"));
        Corpus text = Corpus.FromLines(Enumerable.Repeat<string[]>(
            ["the dog sleeps", "the cat runs", "the dog walks", "the walks runs"], 10).SelectMany(lines => lines));
        Hmm model = Hmm.Train(text, new HmmOptions { Dictionary = dictionary, Method = method, Steps = 30 }).Model;
        Assert.Equal(
            ["DET", "N", "V"], model.Decode(Corpus.FromLines("the walks walks"))[0].Select(state => model.StateNames[state]));
        Assert.Equal(0, model.Table("emission")[0][model.Vocabulary.ToList().IndexOf("walks")]);
    }

    [Theory]
    [InlineData(TrainingMethod.Em)]
    [InlineData(TrainingMethod.Collapsed)]
    public void WithADictionaryANewWordTakesTheTagOfTheWordsSeenOnce(TrainingMethod method)
    {
        TagLexicon dictionary = TagLexicon.FromPairs([("oh", "X"), ("dog", "N"), ("cat", "N"), ("fox", "N")]);
        Corpus text = Corpus.FromLines("oh", "oh", "oh", "oh", "dog", "cat", "fox");
        Hmm model = Hmm.Train(text, new HmmOptions { Dictionary = dictionary, Method = method }).Model;
        Assert.Equal("N", model.StateNames[model.Decode(Corpus.FromLines("hare"))[0][0]]);
    }

    [Theory]
    [MemberData(nameof(FiniteMethods))]
    public void LabelsAndTheZerosOfAnInitialModelHold(TrainingMethod method)
    {
        SequenceData data = SequenceData.FromCorpus(Corpus.FromLines(Enumerable.Repeat("a a b b", 20)))
            .WithLabels(Enumerable.Repeat<string?[]>([null, "0", "1", null], 20));
        var options = new HmmOptions { Initial = Hmm.Create([1, 0], [[0.5, 0.5], [0, 1]]), Method = method, Steps = 30 };
        Hmm model = Hmm.Train(data, options).Model;
        Assert.Equal((0, 0), (model.Table("start")[0][1], model.Table("transition")[1][0]));
        Close.Equal([40, 40], model.Table("occupancy")[0], 0.05, 0);
        Assert.Throws<InputException>(
            () => Hmm.Train(data.WithLabels(Enumerable.Repeat<string?[]>([null, "1", "0", null], 20)), options));
    }

    [Theory]
    [InlineData("the DET\ndog\n", "tags.txt:2: This word has no tag")]
    [InlineData("DET the\n", "No word of the data")]
    [InlineData("", "no tags")]
    [InlineData("\nword\ttag\nthe\tDET\ndog\tN\n", "tags.txt:2: This line looks like a title")]
    [InlineData("# Exported: today\nthe DET\n", "tags.txt:1: This line looks like a title")]
    [InlineData("the DET 120\ndog N 7\n", "Remove the counts")]
    [InlineData("the DET\ncat N\ndog N,V\n", "tags.txt:3: This line has a comma")]
    public void ABrokenDictionaryGetsOneClearError(string text, string message) => Assert.Contains(
        message,
        ToolRun.Of("train", "hmm", files.Write(
            "text.txt", "the dog\n"), "--dictionary", files.Write("tags.txt", text), "--out", files.PathOf("model")).Error);

    [Theory]
    [InlineData("# #\n, ,\nthe DET\ndog N\n", "# , DET N")]
    [InlineData("a DET\nthe DET\ndog N\n", "DET N")]
    [InlineData("the 1 2\ndog 2 3\n", "1 2 3")]
    public void PunctuationNumbersAndUnusedWordsAreNoFaultOfADictionary(string text, string tags)
    {
        var options = new HmmOptions { Dictionary = TagLexicon.Read(files.Write("tags.txt", text)), Steps = 1 };
        Assert.Equal(tags.Split(' '), Hmm.Train(Corpus.FromLines("the dog"), options).Model.StateNames);
    }

    [SkippableFact]
    public void CollapsedInferenceInducesBetterTagsThanEm()
    {
        SequenceData data =
            SequenceData.Read(TestFiles.RealData("ud-english-ewt/dev.conllu"), new ReadOptions { LabelColumn = "xpos" });
        double Accuracy(TrainingMethod method) =>
            Hmm.Train(data.WithLabels(null), new HmmOptions { States = 45, Restarts = 1, Steps = 80, Method = method })
            .Model.Evaluate(data).ManyToOne;
        Assert.InRange(Accuracy(TrainingMethod.Collapsed), Accuracy(TrainingMethod.Em) + 2, 100);
    }

    private static SequenceData Draw(Dictionary<string, double[][]> emissions, int count, int length) =>
        Hmm.Create([0.4, 0.3, 0.3], Sticky, emissions).Sample(count, new SampleOptions { MaxLength = length });
}
