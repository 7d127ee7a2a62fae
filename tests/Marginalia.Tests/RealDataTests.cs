namespace Marginalia.Tests;

public class RealDataTests
{
    [SkippableFact]
    public void TheBranchingBaselinesOfSection00AreThePublishedOnes()
    {
        Treebank gold = Treebank.Read(TestFiles.RealData("wsj-trees/section00.lm.mrg"));
        BracketScore score = Model.Load<IParser>(TestFiles.Fixture("rank-pcfg.v1.safetensors")).Evaluate(gold);
        Assert.Equal(8.3, score.LeftBranching.Sentence, 1);
        Assert.Equal(39.7, score.RightBranching.Sentence, 1);
    }

    [SkippableFact]
    public void ASmallLanguageModelOfThePennTreebankFarOutdoesUnigrams()
    {
        Corpus train = Corpus.Read(TestFiles.RealData("ptb/train.txt"));
        RankHmm model = RankHmm.Train(train, new RankHmmOptions { Rank = 128 }).Model;
        Score score = model.Score(Corpus.Read(TestFiles.RealData("ptb/valid.txt")));
        Assert.Equal((10_000, 73_760), (model.Vocabulary.Count, score.Tokens));

        // Unigrams give 687.
        Assert.InRange(score.Perplexity, 150, 260);
    }

    [SkippableFact]
    public void ASupervisedTaggerOfEnglishOutdoesTheCommonestTagOfEachWord()
    {
        var tags = new ReadOptions { LabelColumn = "upos" };
        SequenceData train = SequenceData.Read(TestFiles.RealData("ud-english-ewt/train.conllu"), tags);
        SequenceData gold = SequenceData.Read(TestFiles.RealData("ud-english-ewt/dev.conllu"), tags);
        static IEnumerable<(string Word, string Tag)> Pairs(SequenceData data) =>
            Enumerable.Range(0, data.Count)
                .SelectMany(item => data.Symbols(item).Zip(data.Labels(item), (word, tag) => (word!, tag!)));

        Dictionary<string, string> commonest = Pairs(train).GroupBy(pair => pair.Word, pair => pair.Tag)
            .ToDictionary(word => word.Key, word => word.CountBy(tag => tag).MaxBy(tag => tag.Value).Key);
        double baseline = Pairs(gold).Average(pair => commonest.GetValueOrDefault(pair.Word, "NOUN") == pair.Tag ? 100.0 : 0);
        Assert.InRange(Hmm.Train(train).Model.Evaluate(gold).Accuracy, baseline, 100);
    }

    [SkippableFact]
    public void ALowRankModelOfChoralesOutdoesASmallOrdinaryOne()
    {
        SequenceData train = SequenceData.Read(TestFiles.RealData("music/jsb-train.json"));
        LowRankHmm model = LowRankHmm.Train(train, new LowRankHmmOptions { States = 256, Steps = 600 }).Model;
        Score score = model.Score(SequenceData.Read(TestFiles.RealData("music/jsb-valid.json")));

        // An HMM with 64 states has 7.04.
        Assert.InRange(-score.LogLikelihood / score.Tokens, 5, 7);
    }

    [SkippableFact]
    public void OldFaithfulHasShortAndLongEruptions()
    {
        Hmm model = Hmm.Train(SequenceData.Read(TestFiles.RealData("faithful.csv")), new HmmOptions { States = 2 }).Model;
        Close.Equal([2.04, 4.29], [.. model.Table("means").Select(mean => mean[0]).Order()], 0, 0.02);
    }
}
