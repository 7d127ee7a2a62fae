using System.Text.Json;
using Marginalia.Cli.Kinds;
using Marginalia.Models;

namespace Marginalia.Tests.Cli;

public sealed class CommandTests : IDisposable
{
    private static readonly string Hmm = TestFiles.Fixture("rank-hmm.v1.safetensors");
    private static readonly string Grammar = TestFiles.Fixture("rank-pcfg.v1.safetensors");
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public void AGrammarTrainedWithDefaultsFindsTheSyntheticTrees()
    {
        string model = files.PathOf("grammar");
        JsonElement trained = ToolRun.Json(
            "train", "rank-pcfg", TestFiles.TrainText, "--valid", TestFiles.ValidText, "--out", model);
        string[] keys =
            ["steps", "epochs", "tokens", "seconds", "tokens_per_second", "objective", "converged", "valid_perplexity"];
        Assert.All(keys, key => Assert.True(trained.TryGetProperty(key, out _), key));

        JsonElement scored = ToolRun.Json("score", model, TestFiles.GoldTrees);
        Assert.Equal(trained.GetProperty("valid_perplexity").GetDouble(), scored.GetProperty("perplexity").GetDouble());
        JsonElement evaluated = ToolRun.Json("eval", model, TestFiles.GoldTrees);
        double leftBranching = evaluated.GetProperty("left_branching_f1").GetDouble();
        Assert.InRange(evaluated.GetProperty("sentence_f1").GetDouble(), 2 * leftBranching, 100);

        // Its own trees are valid brackets, with which it agrees in full.
        string own = files.Write("own.mrg", ToolRun.Of("decode", model, TestFiles.ValidText).Output);
        Assert.Equal(100, ToolRun.Json("eval", model, own).GetProperty("corpus_f1").GetDouble());
    }

    [Fact]
    public void TextOptionsAreStoredInTheModel()
    {
        string model = files.PathOf("lm");
        ToolRun.Json(
            "train", "rank-hmm", TestFiles.TrainText, "--out", model, "--steps", "1", "--lowercase", "--vocabulary-size", "9");
        Assert.Equal(9, ToolRun.Json("info", model).GetProperty("vocabulary_size").GetInt32());
        Assert.Equal(1, ToolRun.Json("score", model, files.Write("text", "THE The lantern")).GetProperty("unknown").GetInt32());
    }

    [Fact]
    public void RowsLineUpWithTheInput()
    {
        string text = files.Write("text", "The (odd) fox\n\nsleeps\n");
        string[] trees = ToolRun.Of("decode", Grammar, text).Lines;
        Assert.Matches(@"^\(NT\d+ .*\(T\d+ The\).*\(T\d+ -LRB-odd-RRB-\).*\(T\d+ fox\)+$", trees[0]);
        Assert.Equal(["", "(X (X sleeps))"], trees[1..]);
        Assert.Contains("0-3:1.0000", ToolRun.Of("decode", Grammar, text, "--marginals").Lines[0]);
        Assert.Matches(@"^\d \d \d\|\|\d$", string.Join('|', ToolRun.Of("decode", Hmm, text, "--over", "ranks").Lines));
        Assert.Matches(@"^-[\d.]+\|\|-[\d.]+$", string.Join('|', ToolRun.Of("score", Hmm, text, "--each").Lines));
        Assert.Equal(3, ToolRun.Json("decode", Hmm, text).GetProperty("states").GetArrayLength());
    }

    [Fact]
    public void AnImpossibleSentenceIsMinusInfinityInJson()
    {
        string tables = files.Write("tables.json", """
            {"kind": "rank-hmm", "vocabulary": ["a", "b"], "start": [1], "state_to_rank": [[1]],
             "rank_to_state": [[1]], "emission": [[1, 0]]}
            """);
        JsonElement score = ToolRun.Json("score", tables, files.Write("text", "a\nb"), "--each");
        Assert.Equal("-Infinity", score.GetProperty("log_likelihood").GetString());
        Assert.Equal("""[0,"-Infinity"]""", score.GetProperty("log_likelihoods").GetRawText());
    }

    [Fact]
    public void ExportedTablesSampleTheSameSentences()
    {
        ToolRun.Json("export", Grammar, "--out", files.PathOf("tables.json"));
        string[] sentences = ToolRun.Of("sample", Grammar, "--count", "4", "--seed", "3").Lines;
        Assert.Equal(4, sentences.Length);
        Assert.Equal(sentences, ToolRun.Of("sample", files.PathOf("tables.json"), "--count", "4", "--seed", "3").Lines);
        Assert.NotEqual(sentences, ToolRun.Of("sample", Grammar, "--count", "4").Lines);
    }

    [Theory]
    [InlineData("trian", "'trian' is not known")]
    [InlineData("train lstm TEXT --out OUT", "rank-hmm, rank-pcfg")]
    [InlineData("train rank-hmm TEXT", "--out")]
    [InlineData("train rank-hmm TEXT --out OUT --nonterminals 3", "no option --nonterminals")]
    [InlineData("train rank-hmm TEXT --out OUT --rank many", "'many' is not a whole number")]
    [InlineData("train rank-hmm TEXT --out OUT --rank 0", "rank is 0")]
    [InlineData("train rank-hmm TEXT --out OUT --minutes NaN", "minutes is NaN")]
    [InlineData("train rank-hmm TEXT --out OUT --minutes 1,5", "'1,5' is not a number")]
    [InlineData("train rank-pcfg TEXT --out OUT --dropout 1", "dropout is 1")]
    [InlineData("train rank-pcfg TEXT --out OUT --network mine", "default, paper")]
    [InlineData("train rank-pcfg TEXT --out OUT --max-length 1", "raise --max-length")]
    [InlineData("train rank-hmm TEXT --out OUT/deeper", "folder does not exist")]
    [InlineData("train rank-hmm TEXT --out TEXT", "replace an input")]
    [InlineData("train rank-hmm TEXT --out OUT --valid absent", "absent: There is no such file")]
    [InlineData("score HMM", "DATA is missing")]
    [InlineData("score TEXT HMM", "not a model")]
    [InlineData("score HMM TEXT --threads 0", "threads is 0")]
    [InlineData("decode HMM TEXT --best 2 --entropy", "different things")]
    [InlineData("eval HMM TEXT", "no labels to compare")]
    [InlineData("sample HMM --count -1", "count is -1")]
    public void BadUsageGetsOneLineAndStatusTwo(string command, string problem)
    {
        string text = files.Write("text", "a b c");
        ToolRun run = ToolRun.Of([.. command.Split(' ').Select(word => word switch
        {
            "TEXT" => text,
            "HMM" => Hmm,
            _ => word.Replace("OUT", files.PathOf("out")),
        })]);
        Assert.Equal((2, ""), (run.Status, run.Output));
        Assert.Contains(problem, Assert.Single(run.Messages));
        Assert.Equal([text], Directory.GetFiles(files.PathOf("")));
    }

    [Theory]
    [InlineData("--help")]
    [InlineData("train --help")]
    [InlineData("train rank-pcfg --help")]
    [InlineData("decode -h")]
    public void HelpEndsWithExamples(string command)
    {
        ToolRun run = ToolRun.Of(command.Split(' '));
        Assert.Equal(0, run.Status);
        Assert.StartsWith("  marginalia ", run.Lines[^1]);
    }

    [Fact]
    public void AllHelpFitsAHundredColumns()
    {
        string[] verbs = ["", "train", "fgg", "fgg sum", "fgg decompose", "models", "cluster-words", .. Enum.GetNames<Verb>()];
        Assert.All(verbs.Concat(Catalogue.Names.Select(kind => $"train {kind}")), command =>
        {
            ToolRun run = ToolRun.Of($"{command.ToLowerInvariant()} --help".Trim().Split(' '));
            Assert.Equal(0, run.Status);
            Assert.All(run.Lines, line => Assert.True(line.Length <= 100, line));
        });
    }

    [Fact]
    public void AQuerysHelpGroupsItsFlagsByTheKindsThatTakeThem()
    {
        string[] groups = ToolRun.Of("decode", "--help").Output.ReplaceLineEndings("\n").Split("\n\n");
        Assert.StartsWith("For mfa:", Assert.Single(groups, group => group.Contains("--factors")));
        Assert.StartsWith("For dmv, neural-dmv, tsg-dmv:", Assert.Single(groups, group => group.Contains("--minimum-risk")));
    }
}
