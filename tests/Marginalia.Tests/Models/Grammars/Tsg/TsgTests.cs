using System.Text.Json;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Models.Grammars;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Grammars;

public sealed class TsgTests : IDisposable
{
    private static readonly string Tiny = TestFiles.Fixture("Dependencies/tiny.mrg");
    private static readonly string Saved = TestFiles.Fixture("Dependencies/tsg.v1.safetensors");
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(FragmentSampler.Blocked)]
    [InlineData(FragmentSampler.Local)]
    public void APlantedFragmentIsRecovered(FragmentSampler sampler)
    {
        var random = new Random(1);
        string Phrase() => $"(NP (DT d{random.Next(4)}) (NN n{random.Next(8)}))";
        IEnumerable<string> trees = Enumerable.Range(0, 300).Select(index => index % 3 == 0
            ? $"(S {Phrase()} (VP (VB kicks) (NP (DT the) (NN bucket))))"
            : $"(S {Phrase()} (VP (VB v{random.Next(6)}) {Phrase()}))");
        var options = new TsgOptions { Sampler = sampler, Epochs = 150 };
        Tsg model = Tsg.Train(Treebank.Read(files.Write("trees.mrg", string.Join('\n', trees))), options).Model;
        IEnumerable<Fragment> idioms =
            model.Fragments().Where(fragment => fragment.Brackets.Contains("(VP (VB kicks) (NP (DT the) (NN bucket)))"));
        Assert.InRange(idioms.Sum(fragment => fragment.Count), 95, 100);
        Assert.InRange(idioms.First().Count, 80, 100);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheSparseChartAgreesWithTheSpelledOutGrammar(bool learnBase)
    {
        Tsg model = Tsg.Train(Treebank.Read(Tiny), new TsgOptions { Epochs = 20, LearnBase = learnBase }).Model;
        string[] words = "the fox sees a hen in the meadow".Split(' ');
        Forest forest = new SentenceParser(model.Rules, 0).Prune(words.Length, model.Rules.Leaves(words))!.Value.Forest;
        ForestPass pass = model.Refined.NewPass();
        (double total, double[] marginals, double best) = model.Frozen.With(workspace =>
            (workspace.Chart.Inside(forest), workspace.Chart.EdgeMarginals(), workspace.Chart.Viterbi(forest, new())));
        Close.Equal(pass.Inside(forest), total, 1e-12);
        Close.Equal(pass.Outside(), marginals, 1e-9, 1e-12);
        Assert.Contains(marginals, marginal => marginal is > 0.01 and < 0.99);
        Close.Equal(model.BestTrees(Corpus.FromWords([words]), 1)[0][0].LogProbability, best, 1e-9);
    }

    [Theory]
    [InlineData("")]
    [InlineData("--sampler local --start even")]
    [InlineData("--learn-base --dirichlet --start minimal")]
    public void AModelResumesExactlyAndAnswersFromItsExport(string flags)
    {
        string whole = Train("whole", $"{flags} --steps 12 --threads 3");
        Train("parts", $"{flags} --steps 3 --threads 1");
        Assert.Equal(File.ReadAllBytes(whole), File.ReadAllBytes(Train("parts", $"{flags} --steps 12 --resume")));

        string tables = files.PathOf("tables.json");
        ToolRun.Json("export", whole, "--out", tables);
        Assert.Equal(ScoreOf(whole), ScoreOf(tables));
        foreach (string decoder in (string[])["viterbi", "sampled-derivation", "sampled-tree", "max-rule-sum"])
        {
            Assert.InRange(
                ToolRun.Json("eval", whole, Tiny, "--decoder", decoder).GetProperty("labelled_f1").GetDouble(), 85, 100);
            Assert.Equal(
                ToolRun.Of("decode", whole, Tiny, "--decoder", decoder, "--threads", "3").Output,
                ToolRun.Of("decode", tables, Tiny, "--decoder", decoder, "--threads", "1").Output);
        }

        Assert.Equal(3, ToolRun.Of("sample", whole, "--count", "3").Lines.Length);
    }

    [Fact]
    public void AModelAndCheckpointOfFormatOneOpenWhole()
    {
        Close.Equal(-27.044659, ScoreOf(Saved), 1e-6);
        Model.Load(Saved).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(Saved), File.ReadAllBytes(files.PathOf("again")));
        File.Copy(Saved + ".checkpoint", files.PathOf("model.checkpoint"));
        Assert.Equal(ScoreOf(Saved), ScoreOf(Train("model", "--min-count 2 --resume --steps 5")));
    }

    [Fact]
    public void InfoListsTheCommonestFragmentsOfSeveralRules()
    {
        Fragment commonest = Model.Load<Tsg>(Saved).Fragments().First(fragment => fragment.Rules > 1);
        JsonElement info = ToolRun.Json("info", Saved, "--fragments", "1");
        Assert.Equal(commonest.Brackets, info.GetProperty("fragment_1").GetProperty("brackets").GetString());
        Assert.False(info.TryGetProperty("fragment_2", out _));
    }

    [Fact]
    public void DamagedTablesGiveAnswersOrClearErrors()
    {
        Model.Load(Saved).Export(files.PathOf("tables.json"));
        byte[] tables = File.ReadAllBytes(files.PathOf("tables.json"));
        Property.HoldsForSeeds(
            random =>
            {
                ToolRun run = ToolRun.Of("decode", files.Write("damaged.json", Property.Mutate(tables, random)), Tiny);
                Assert.True(run.Status is 0 or 2, run.Error);
            },
            count: 60);
    }

    [Theory]
    [InlineData("", "--steps 1", "no trees")]
    [InlineData("(S (NP a)", "--steps 1", "in:1:")]
    [InlineData("(S (NP a))", "--sampler local --learn-base", "--learn-base needs")]
    public void BadInputIsExplained(string text, string flags, string message)
    {
        ToolRun run = ToolRun.Of(["train", "tsg", files.Write("in", text), "--out", files.PathOf("m"), .. flags.Split(' ')]);
        Assert.Equal(2, run.Status);
        Assert.Contains(message, run.Error);
    }

    private static double ScoreOf(string model) => ToolRun.Json("score", model, Tiny).GetProperty("log_likelihood").GetDouble();

    private string Train(string name, string flags)
    {
        ToolRun.Json(
            ["train", "tsg", Tiny, "--out", files.PathOf(name), .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);
        return files.PathOf(name);
    }
}
