using System.Text.Json;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Dependencies;

/// <summary>What every kind of dependency model must do.</summary>
public sealed class DependencyContractTests : IDisposable
{
    private static readonly string Tiny = ProjectiveTrees.Tiny;
    private readonly TestFiles files = new();

    public static TheoryData<string> Commands =>
    [
        "dmv",
        "dmv --method vb --prior 0.5",
        "dmv --method cvi --label-column xpos",
        "neural-dmv --dim 4 --rank 3 --batch-size 2",
        "neural-dmv --dim 4 --rank 3 --order grandparent --tokens agreement --min-count 2 --method em",
        "tsg-dmv",
        "tsg-dmv --dirichlet --function-words free",
    ];

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(Commands))]
    public void AModelResumesExactlyOnAnyThreadsAndAnswersFromItsExport(string command)
    {
        string whole = Train(command, "whole", "--steps", "12", "--threads", "3");
        Train(command, "parts", "--steps", "3", "--threads", "1");
        Assert.Equal(
            File.ReadAllBytes(whole), File.ReadAllBytes(Train(command, "parts", "--steps", "12", "--resume", "--threads", "1")));

        string tables = files.PathOf("tables.json");
        ToolRun.Json("export", whole, "--out", tables);
        Assert.Equal(ScoreOf(whole), ScoreOf(tables));
        Assert.InRange(ScoreOf(whole), -500, 0);
        Assert.Equal(ToolRun.Of("decode", whole, Tiny).Output, ToolRun.Of("decode", tables, Tiny, "--threads", "1").Output);

        string parsed = files.Write("parsed.conllu", ToolRun.Of("decode", whole, Tiny, "--minimum-risk").Output);
        JsonElement score = ToolRun.Json("eval", whole, parsed, "--minimum-risk", "--max-length", "5");
        Assert.Equal((100, 4), (score.GetProperty("uas").GetDouble(), score.GetProperty("items").GetInt32()));
        Assert.Equal(!command.Contains("free"), score.GetProperty("function_words_are_leaves").GetBoolean());
        Assert.Equal("0>1:1.0000", ToolRun.Of("decode", whole, Tiny, "--marginals").Lines[^1]);
        Assert.Equal(
            3, DependencyCorpus.Read(files.Write("drawn", ToolRun.Of("sample", whole, "--count", "3").Output)).Sentences.Count);
        Assert.Equal(command.Split(' ')[0], ToolRun.Json("info", whole).GetProperty("kind").GetString());
    }

    [Theory]
    [InlineData("dmv --method vb")]
    [InlineData("neural-dmv --dim 4 --order sibling")]
    [InlineData("neural-dmv --dim 4 --order grandparent")]
    [InlineData("tsg-dmv")]
    public void SamplesAreAsFrequentAsTheyAreProbable(string command)
    {
        const int Draws = 3000;
        var model = Model.Load<DependencyModel>(Train(command + " --function-words free", "model", "--steps", "10"));
        List<DependencySentence> drawn = [.. model.Sample(Draws, new() { MaxLength = 3 })];
        IEnumerable<string> Longer(IEnumerable<string> sentences) =>
            sentences.SelectMany(_ => model.Tags, (start, tag) => $"{start} {tag}");
        DependencyCorpus possible = ProjectiveTrees.Corpus([.. model.Tags, .. Longer(model.Tags), .. Longer(Longer(model.Tags))]);
        double withinLimit = model.Score(possible).LogLikelihoods.Sum(log => Math.Exp(log!.Value));
        foreach (string tags in (string[])["VERB", "NOUN VERB", "DET NOUN VERB"])
        {
            DependencyCorpus sentence = ProjectiveTrees.Corpus(tags);
            double probability = Math.Exp(model.Score(sentence).LogLikelihood) / withinLimit;
            List<DependencySentence> equal = drawn.FindAll(sample => string.Join(' ', sample.Tags) == tags);
            Close.Frequency(probability, equal.Count, Draws);
            Close.Frequency(
                probability * model.ArcMarginals(sentence)[0]![0, 1], equal.Count(sample => sample.Heads[0] == 0), Draws);
        }
    }

    [Theory]
    [InlineData("dmv", "dmv --method cvi", -35.306718)]
    [InlineData("neural-dmv", "neural-dmv --dim 2 --rank 2 --tokens agreement --min-count 2 --network paper", -141.351901)]
    [InlineData("tsg-dmv", "tsg-dmv", -23.389783)]
    public void ModelsAndCheckpointsOfFormatOneOpenWhole(string kind, string command, double logLikelihood)
    {
        string saved = TestFiles.Fixture($"Dependencies/{kind}.v1.safetensors");
        Close.Equal(logLikelihood, ScoreOf(saved), 1e-5);
        Model.Load(saved).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(saved), File.ReadAllBytes(files.PathOf("again")));
        File.Copy(saved + ".checkpoint", files.PathOf("model.checkpoint"));
        Close.Equal(logLikelihood, ScoreOf(Train(command, "model", "--resume", "--steps", "5")), 1e-5);
    }

    [Theory]
    [InlineData("dmv")]
    [InlineData("neural-dmv")]
    [InlineData("tsg-dmv")]
    public void DamagedTablesGiveAnswersOrClearErrors(string kind)
    {
        Model.Load(TestFiles.Fixture($"Dependencies/{kind}.v1.safetensors")).Export(files.PathOf("tables.json"));
        byte[] tables = File.ReadAllBytes(files.PathOf("tables.json"));
        Property.HoldsForSeeds(
            random =>
            {
                ToolRun run = ToolRun.Of("score", files.Write("damaged.json", Property.Mutate(tables, random)), Tiny);
                Assert.True(run.Status is 0 or 2 && !run.Output.Contains("NaN"), run.Error);
            },
            count: 40);
    }

    [Theory]
    [InlineData("dmv", "", "There is no sentence here")]
    [InlineData("neural-dmv", "# a\nthe fox sleeps\n", ":2: This is not a CoNLL-U word")]
    [InlineData("tsg-dmv", "1\t.\t_\tPUNCT\t_\t_\t_\t_\t_\t_\n", "no sentence of 1 to 15 words")]
    [InlineData("dmv --method gibbs", null, "em, vb or cvi")]
    [InlineData("dmv --prior 1", null, "only with --method")]
    [InlineData("dmv --max-length 999", null, "from 1 to 250")]
    [InlineData("dmv --label-column lemma", null, "upos or xpos")]
    [InlineData("neural-dmv --dropout 0.1", null, "--tokens words")]
    [InlineData("neural-dmv --dim 2000000000", null, "of memory")]
    public void BadInputIsExplained(string command, string? text, string message)
    {
        ToolRun run = ToolRun.Of(
            ["train", .. command.Split(' '), text is null ? Tiny : files.Write("in", text), "--out", files.PathOf("m")]);
        Assert.Equal(2, run.Status);
        Assert.Contains(message, run.Error);
    }

    [Fact]
    public void ASentencePastTheLimitIsRefusedOrSkipped()
    {
        var model = Model.Load<DependencyModel>(TestFiles.Fixture("Dependencies/neural-dmv.v1.safetensors"));
        DependencyCorpus corpus = ProjectiveTrees.Corpus(string.Join(' ', Enumerable.Repeat("NOUN", 5000)), "VERB");
        Assert.Contains("the limit is 250", Assert.Throws<InputException>(() => model.Score(corpus)).Message);
        Assert.Equal(1, model.Score(corpus, new() { MaxLength = 40 }).Skipped);
    }

    private static double ScoreOf(string model) => ToolRun.Json("score", model, Tiny).GetProperty("log_likelihood").GetDouble();

    private string Train(string command, string name, params string[] more)
    {
        ToolRun.Json(["train", .. command.Split(' '), Tiny, "--out", files.PathOf(name), .. more]);
        return files.PathOf(name);
    }
}
