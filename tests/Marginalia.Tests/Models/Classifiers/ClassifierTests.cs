using System.Text.Json;
using Marginalia.Tests.Cli;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Models.Classifiers;

public sealed class ClassifierTests : IDisposable
{
    private readonly TestFiles files = new();

    private string Output => files.PathOf("model");

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("hmm")]
    [InlineData("lds --states 2 --steps 30")]
    public void TakesAreClassifiedInTwoCommands(string kind)
    {
        string takes = TestFiles.Fixture("Results/gestures.csv");
        ToolRun.Json(
            ["train", .. kind.Split(' '), takes, "--sequence-column", "take", "--class-column", "gesture", "--out", Output]);
        JsonElement score = ToolRun.Json("eval", Output, TestFiles.Fixture("Results/gestures-test.csv"));
        Assert.Equal("[[4,0,0],[0,4,0],[0,0,4]]", score.GetProperty("confusion").GetRawText());
        Assert.Equal("20\tcircle", ToolRun.Of("decode", Output, TestFiles.Fixture("Results/gestures-test.csv")).Lines[0]);
    }

    [Fact]
    public void ThePosteriorIsBayesRuleAndSurvivesExport()
    {
        Dataset rows = Dataset.FromRows(new[] { 0.13, 1.71, 2.94, 4.37, 7.59 }.Select(value => new[] { value }));
        Classifier.Train(rows.WithLabels(["a", "a", "a", "b", "b"]), part => Mixture.Train(part, new() { Components = 1 }))
            .Model.Export(Output);
        Classifier model = Model.Load<Classifier>(Output);
        double[] joint = [.. model.Models.Cast<Mixture>().Zip([0.6, 0.4], (each, prior) =>
            prior * Normal.PDF(each.Table("means")[0][0], Math.Sqrt(each.Table("covariances")[0][0]), 3.5))];
        Assert.Equal(joint[0] / joint.Sum(), model.Posteriors(Dataset.FromRows([[3.5]]))[0][0], 1e-12);
    }

    // With one topic the bound is exact, so this is naive Bayes on every word.
    [Fact]
    public void ATopicModelWeighsTheWholeDocument()
    {
        Dataset texts = Dataset.FromTexts("cat fox hen cat", "fox cow bus", "bus tram cat", "tram bus bus hen cow");
        var options = new LdaOptions { Topics = 1, MinCount = 1 };
        Classifier model = Classifier.Train(texts.WithLabels(["a", "a", "b", "b"]), part => Lda.Train(part, options)).Model;
        string[] words = ["cat", "cat", "fox", "bus", "hen", "cow", "tram"];
        double[] joint = [.. model.Models.Cast<Lda>().Select(each => words.Aggregate(
            1.0, (product, word) => product * each.Table("emission")[0][each.Vocabulary.ToList().IndexOf(word)]))];
        Assert.Equal(joint[0] / joint.Sum(), model.Posteriors(Dataset.FromWords([words]))[0][0], 1e-9);
    }

    // With a vocabulary of its own, the small class would claim every word as its unknown one.
    [Theory]
    [InlineData("hmm --states 1 --min-count 1 --cells text")]
    [InlineData("rank-hmm --rank 2 --steps 5 --min-count 1")]
    [InlineData("mixture --components 1")]
    public void ClassesOfTextShareOneVocabulary(string kind)
    {
        string train = files.Write(
            "train.csv",
            "text,label\ncat fox hen,farm\nfox cow pig,farm\nhen pig cat,farm\ncow cow fox,farm\nbus tram bus,town\n");
        ToolRun.Json(["train", .. kind.Split(' '), train, "--columns", "text", "--class-column", "label", "--out", Output]);
        Assert.Equal(
            ["farm", "town"], ToolRun.Of("decode", Output, files.Write("new.csv", "text\npig fox cow\ntram bus bus\n")).Lines);
    }

    [Fact]
    public void AClassThatChangesCutsItsSequenceAndOneClassIsRefused()
    {
        SequenceData data = SequenceData.FromSeries([0.1, 0.3, 5.2, 5.6]);
        TrainingResult<Classifier> Train(params string[] labels) =>
            Classifier.Train(data.WithLabels([labels]), part => Hmm.Train(part, new() { States = 1 }));
        Assert.Contains(Train("a", "a", "b", "b").Warnings, warning => warning.Contains("1 were cut into 2"));
        Assert.Contains("1 distinct class", Assert.Throws<InputException>(() => Train("a", "a", "a", "a")).Message);
    }

    [Fact]
    public void ASavedClassifierStillOpens() => Assert.Equal(
        100,
        ToolRun.Json("eval", TestFiles.Fixture("Results/classes.safetensors"), TestFiles.Fixture("Results/gestures-test.csv"))
            .GetProperty("accuracy").GetDouble());
}
