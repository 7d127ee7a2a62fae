using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Common;

/// <summary>Token ids, tokenisers and checkpoints, through the tool.</summary>
public sealed class TokenTests : IDisposable
{
    private const string Pieces = """{"a": 0, "b": 1, "Ġ": 2, "ab": 3, "Ġab": 4, "Ã": 5, "©": 6, "<|endoftext|>": 7}""";
    private const string Config = """{"hidden_states": 2, "vocab_size": 3, "eos_token_id": 2}""";

    private const string ByteLevel =
        """{"pre_tokenizer": {"type": "ByteLevel"}, "model": {"merges": [["a", "b"], ["Ġ", "ab"]], "vocab": """ + Pieces + "}}";

    private const string Metaspace = """
        {"pre_tokenizer": {"type": "Metaspace"}, "model": {"merges": ["a b", "▁ ab"],
         "vocab": {"</s>": 0, "a": 1, "b": 2, "▁": 3, "ab": 4, "▁ab": 5, "<0xC3>": 6, "<0xA9>": 7}}}
        """;

    private const string Unigram = """
        {"pre_tokenizer": {"type": "Metaspace", "replacement": "▁", "prepend_scheme": "always"}, "model": {"type": "Unigram",
         "unk_id": 0, "vocab": [["<unk>", 0], ["</s>", 0], ["▁", -1], ["▁a", -1], ["b", -1], ["▁ab", -3], ["é", -1]]}}
        """;

    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("3 1 3\n1 3\n")]
    [InlineData("5 3 1 3 5 5\r\n5 5 5 1 3 5\r\n")]
    [InlineData("3.0e+00 1.0e+00 3.0e+00\n1.0,3.0,\n")]
    [InlineData("[3, 1, 3]\n[1, 3, 5]\n")]
    [InlineData("{\"input_ids\": [3, 1, 3], \"mask\": [1]}\n{\"input_ids\": [1, 3]}\n")]
    [InlineData("""
        {"input_ids": [3, 1, 3, 0], "attention_mask": [1, 1, 1, 0]}
        {"input_ids": [[0, 1, 3]], "attention_mask": [[0, 1, 1]]}
        """)]
    public void IdsAreReadInTheirUsualFormsWithoutPadding(string text)
    {
        Corpus read = Corpus.Read(files.Write("ids.txt", text), new ReadOptions { Format = DataFormat.Ids, EndToken = 5 });
        Assert.Equal(["3 1 3", "1 3"], Enumerable.Range(0, read.Count).Select(line => string.Join(' ', read[line])));
    }

    [Theory]
    [InlineData("[[3, 1], [1, 3]]")]
    [InlineData("[\n3,\n1\n]")]
    [InlineData(",0,1\n0,3,1\n")]
    [InlineData("""{"input_ids": [3, 1], "attention_mask": [1]}""")]
    [InlineData("3 -100")]
    [InlineData("3 1.5")]
    public void WhatIsNotOneListOfIdsIsRefused(string text) => Assert.Contains(
        "ids.txt:1", Assert.Throws<InputException>(() => Corpus.Read(files.Write("ids.txt", text), DataFormat.Ids)).Message);

    [Theory]
    [InlineData("", "one id")]
    [InlineData(",4,2", "its own number")]
    public void ADoubtfulLayoutOfIdsGetsAWarning(string rest, string doubt)
    {
        string ids = files.Write("ids.txt", string.Join('\n', Enumerable.Range(0, 9).Select(line => $"{line}{rest}")));
        Assert.Contains(ToolRun.Of("inspect", ids, "--format", "ids").Lines, line => line.Contains(doubt));
    }

    [Theory]
    [InlineData(ByteLevel)]
    [InlineData(Metaspace)]
    [InlineData(Unigram)]
    public void ATemplateIsTextThatTheTokeniserCuts(string tokenizer)
    {
        (string text, string model) = (files.Write("text.txt", "ab ab é\n"), files.PathOf("model.safetensors"));
        string named = files.Write("tokenizer.json", tokenizer);
        ToolRun.Json("train", "hmm", text, "--tokenize", named, "--states", "2", "--steps", "1", "--out", model);
        Assert.Contains("ab ab ab é", ToolRun.Of("sample", model, "--template", "ab ab ab é").Lines);
        Assert.All(ToolRun.Of("sample", model, "--template", "ab _ é").Lines, line => Assert.Matches("^ab.+ é$", line));
        Assert.Contains("--end-word", ToolRun.Fed("", "guide", model).Error);
    }

    [Fact]
    public void TheLibrarysFaultsAreMended()
    {
        IReadOnlyList<string> Cut(string name, string content, string text) =>
            Corpus.Read(files.Write("text.txt", text), new ReadOptions { Tokenizer = files.Write(name, content) })[0];
        string bytes = string.Concat(Enumerable.Range(0, 256).Select(value => $"[\"<0x{value:X2}>\", 0], "));
        string unigram = Unigram.Replace("[\"▁\", -1]", bytes + "[\"▁\", -1]")
            .Replace("\"unk_id\"", "\"byte_fallback\": true, \"unk_id\"");
        Assert.Equal(["▁a", "<0xC3>", "<0xB6>", "b"], Cut("tokenizer.json", unigram, " aöb"));
        Assert.Equal(["$", "a", "b", "[UNK]"], Cut("vocab.txt", "[UNK]\n$\na\nb\n##b\n", "$Á\tb 😀"));
    }

    [Theory]
    [InlineData("rank-hmm")]
    [InlineData("block-hmm", "--states", "8", "--blocks", "2")]
    [InlineData("hmm", "--states", "2", "--end-word")]
    public void AModelOfIdsKeepsThemAllAndCanBeGivenTheirText(params string[] kind)
    {
        string ids = files.Write("ids.txt", string.Concat(Enumerable.Repeat("3 4 4 7 7\n0 1 2 3 7\n", 20)));
        string model = files.PathOf("model.safetensors");
        ToolRun.Json(
            ["train", kind[0], ids, .. kind[1..], "--format", "ids", "--end-token", "7", "--steps", "2", "--out", model]);
        var guide = new Guide(Model.Load(model), new Constraint { Containing = ["5 6"] });
        Assert.Equal(["0", "1", "2", "3", "4", "5", "6", "7"], guide.Vocabulary);
        Assert.Equal(7, guide.EndToken);
        Assert.Equal(180, ToolRun.Json("score", model, ids).GetProperty("tokens").GetInt32());
        Assert.Contains("bad.txt:2", ToolRun.Of("score", model, files.Write("bad.txt", "1 2\n3 8\n")).Error);
        Assert.Contains("--tokenize", ToolRun.Of("sample", model, "--contains", "ab").Error);

        files.Write("merges.txt", "#version: 0.2\na b\nĠ ab\n");
        JsonElement drawn = ToolRun.Json("sample", model, "--tokenize", files.Write("vocab.json", Pieces), "--suffix", "é ab");
        Assert.All(drawn.GetProperty("sentences").EnumerateArray(), text => Assert.EndsWith("é ab", text.GetString()));
    }

    [Fact]
    public void Gpt2GivesItsOwnIds()
    {
        var options = new HmmOptions { States = 2, Steps = 1, Restarts = 1, EndWord = true };
        Corpus text = Corpus.Read(files.Write("text.txt", "Hello world!\n😀 café\n"), new ReadOptions { Tokenizer = "gpt2" });
        var guide = new Guide(Hmm.Train(text, options).Model, new Constraint { Containing = ["café"], MaxLength = 4 });
        Assert.Equal((50257, 50256), (guide.Vocabulary.Count, guide.EndToken));
        Assert.Equal([15496, 995, 0], text[0].Select(guide.IdOf));
        Assert.Equal("😀 café", guide.Spell(text[1].Select(guide.IdOf)));
        Assert.All(guide.Sample(3), ids => Assert.Contains("café", guide.Spell(ids)));
    }

    [Theory]
    [InlineData("tokenizer.json", ByteLevel, "ab Ġab Ġ Ã ©")]
    [InlineData("tokenizer.json", Metaspace, "▁ab ▁ab ▁ <0xC3> <0xA9>")]
    [InlineData("tokenizer.json", Unigram, "▁a b ▁a b ▁ é")]
    [InlineData("vocab.txt", "[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\na\n##b\nA\né\n", "a ##b a ##b é")]
    public void AModelKeepsACopyOfItsTokeniser(string name, string content, string expected)
    {
        (string text, string model) = (files.Write("text.txt", "ab ab é\n"), files.PathOf("model.safetensors"));
        ToolRun.Json(
            "train", "hmm", text, "--tokenize", files.Write(name, content), "--states", "2", "--steps", "1", "--out", model);
        File.Delete(files.PathOf(name));
        ChainModel loaded = Model.Load<ChainModel>(model);
        Assert.Equal(expected.Split(' '), loaded.ReadData(text).Symbols(0));
        Assert.Equal("ab ab é", loaded.KnownWords!.Spell(expected.Split(' ')));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ACheckpointIsReadAndWrittenBack(bool asTrace)
    {
        string folder = Checkpoint(asTrace ? Config.Replace("hidden_states", "hidden_size") : Config, asTrace);
        string ids = files.Write("ids.txt", "0 1 2 2\n");
        double expected = Math.Log(1 * 0.25 * 0.6 * 0.75 * 0.4);
        Close.Equal(expected, ToolRun.Json("score", folder, ids).GetProperty("log_likelihood").GetDouble(), 1e-6);

        ToolRun.Json("export", folder, "--ctrl-g", "--out", files.PathOf("copy"));
        JsonElement config = JsonElement.Parse(File.ReadAllText(files.PathOf("copy/config.json")));
        Assert.True(JsonElement.DeepEquals(JsonElement.Parse(Config), config));
        byte[] written = File.ReadAllBytes(files.PathOf("copy/model.safetensors"));
        float[] numbers = MemoryMarshal.Cast<byte, float>(written.AsSpan(8 + BitConverter.ToInt32(written))).ToArray();
        Close.Equal(
            [0.6, 0.4, 0, 1, 0.25, 0.75, 0, 0, 0, 1, 1, 0],
            numbers.Select((value, at) => at < 4 ? value : Math.Exp(value)),
            1e-6,
            0);
        Assert.Equal(2, ToolRun.Of("export", folder, "--ctrl-g", "--out", folder).Status);
    }

    [Theory]
    [InlineData("""{"hidden_states": 3, "vocab_size": 3}""", "'alpha_exp' is 2 × 2")]
    [InlineData("""{"hidden_states": 2, "vocab_size": 3, "eos_token_id": 3}""", "'eos_token_id'")]
    [InlineData("""{"model_type": "gpt2", "vocab_size": 3}""", "neural model")]
    [InlineData("""{"hidden_states": 2,""", "not a JSON object")]
    public void AFaultyCheckpointIsRefused(string config, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => Model.Load(Checkpoint(config, asTrace: false))).Message);

    [Fact]
    public void ACheckpointIsDecodedAndFiltered()
    {
        (string folder, string ids) = (Checkpoint(Config, asTrace: false), files.Write("ids.txt", "0 1\n"));
        Assert.Equal(["0 0"], ToolRun.Of("decode", folder, ids).Lines);
        Assert.Equal(["1.000000\t0.000000", "1.000000\t0.000000"], ToolRun.Of("filter", folder, ids).Lines);
        Hmm chain = CtrlG.ToHmm(Model.Load(folder));
        Close.Equal([0.25, 0.6 * 0.75, 0.4], chain.Surprisals(chain.ReadData(ids))[0].Select(nats => Math.Exp(-nats)), 1e-6, 0);
    }

    [Theory]
    [InlineData("model.safetensors", null, "pytorch_model.bin")]
    [InlineData("config.json", null, "has no config.json")]
    [InlineData("model.safetensors", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull")]
    [InlineData("model.safetensors", "\u001c\0\0\0\0\0\0\0{\"gamma\": {\"dtype\": \"BF16\"}}", "single precision")]
    [InlineData("tokenizer.json", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull")]
    [InlineData("tokenizer.json", "{\n\"model\": NaN}", "tokenizer.json:2")]
    public void AFileOfACheckpointThatCannotBeUsedIsExplained(string name, string? content, string remedy)
    {
        string folder = Checkpoint(Config, asTrace: false);
        File.Delete(Path.Combine(folder, name));
        if (content is not null)
        {
            File.WriteAllText(Path.Combine(folder, name), content);
        }

        Assert.Contains(remedy, Assert.Throws<InputException>(() => Model.Load(folder)).Message);
    }

    [Theory]
    [InlineData("pieces.v1.safetensors", "ab ab é", -9.332394)]
    [InlineData("ctrl-g.v1.json", "1 2 3", -8.902347)]
    public void SavedModelsGiveTheAnswersThatTheyGave(string fixture, string text, double logLikelihood)
    {
        JsonElement score = ToolRun.Json("score", TestFiles.Fixture($"Steering/{fixture}"), files.Write("text.txt", text));
        Close.Equal(logLikelihood, score.GetProperty("log_likelihood").GetDouble(), 1e-6);
    }

    [Fact]
    public void TheGuideAnswersEachLineAndOutlivesBadOnes()
    {
        string[] requests =
        [
            """{"prefix": [0]}""", "{", "", """{"prefix": [3]}""", """{"candidate": [0]}""", """{"prefix": ["x"]}""",
            """{"prefix": ["0"], "candidates": [1, "2"], "id": 7}""", """{"prefix": [0, 0]}""", """{"candidates": []}""",
        ];
        ToolRun run =
            ToolRun.Fed(string.Join('\n', requests), "guide", Checkpoint(Config, false), "--contains", "1", "--max-length", "2");
        JsonElement[] answers = [.. run.Lines.Select(line => JsonElement.Parse(line))];
        IEnumerable<double> Weights(int line) =>
            answers[line].GetProperty("log_weights").EnumerateArray()
                .Select(weight => weight.ToString() == "-Infinity" ? 0 : Math.Exp(weight.GetDouble()));
        Assert.Equal((0, requests.Length), (run.Status, answers.Length));
        Close.Equal([0, 0.4, 0], Weights(0), 1e-6, 0);
        Assert.All(
            Enumerable.Range(1, 5),
            line => Assert.StartsWith($"Line {line + 1}: ", answers[line].GetProperty("error").GetString()));
        Close.Equal([0.4, 0], Weights(6), 1e-6, 0);
        Assert.Equal(7, answers[6].GetProperty("id").GetInt32());
        Assert.Equal([0, 0, 0], Weights(7));
        Assert.Empty(Weights(8));
    }

    [Fact]
    public void TheGuideSaysWhatItDoesNotKnow()
    {
        string Answer(string fixture, string token) =>
            ToolRun.Fed($$"""{"prefix": ["{{token}}"]}""", "guide", TestFiles.Fixture(fixture)).Lines.Single();
        Assert.Contains("It has 'Ġab'", Answer("Steering/pieces.v1.safetensors", " ab"));
        Assert.Contains("'no such' is not in the vocabulary", Answer("rank-hmm.v1.safetensors", "no such"));
    }

    /// <summary>A checkpoint as PyTorch writes one, with a state of text and a state of padding.</summary>
    private string Checkpoint(string config, bool asTrace)
    {
        float[] start = asTrace ? [1, 0] : [0, -1e30f];
        float[] numbers =
            [0.6f, 0.4f, 0, 1, MathF.Log(0.25f), MathF.Log(0.75f), -1e30f, float.NegativeInfinity, -1e30f, 0, .. start];
        byte[] header = Encoding.ASCII.GetBytes($$$"""
            {"__metadata__": {"format": "pt"}, "beta": {"dtype": "F32", "shape": [2, 3], "data_offsets": [16, 40]},
             "alpha_exp": {"dtype": "F32", "shape": [2, 2], "data_offsets": [0, 16]},
             "{{{(asTrace ? "gamma_exp" : "gamma")}}}": {"dtype": "F32", "shape": [{{{(asTrace ? "1, " : "")}}}2],
              "data_offsets": [40, 48]}}
            """);
        Directory.CreateDirectory(files.PathOf("checkpoint"));
        files.Write("checkpoint/config.json", config);
        files.Write(
            "checkpoint/model.safetensors",
            [.. BitConverter.GetBytes((long)header.Length), .. header, .. MemoryMarshal.AsBytes(numbers.AsSpan())]);
        return files.PathOf("checkpoint");
    }
}
