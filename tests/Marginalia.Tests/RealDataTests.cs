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
}
