using System.IO.Compression;
using System.Text;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Tests.Data;

public sealed class CorpusTests : IDisposable
{
    private const string Text = "the café’s door\n\nopens  at\tnine\n";
    private static readonly string[] Clean = ["the café’s door", "", "opens at nine"];
    private readonly TestFiles files = new();

    public static TheoryData<string, byte[]> WaysToSave => new()
    {
        { "UTF-8", Encoding.UTF8.GetBytes(Text) },
        { "byte-order mark", Encoding.UTF8.GetBytes("\uFEFF" + Text) },
        { "UTF-16", Encoding.Unicode.GetBytes("\uFEFF" + Text) },
        { "UTF-16 without a mark", Encoding.Unicode.GetBytes(Text) },
        { "big-endian UTF-16", Encoding.BigEndianUnicode.GetBytes(Text) },
        { "UTF-32", Encoding.UTF32.GetBytes("\uFEFF" + Text) },
        { "Windows-1252", CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetBytes(Text) },
        { "CRLF", Encoding.UTF8.GetBytes(Text.ReplaceLineEndings("\r\n")) },
        { "CR", Encoding.UTF8.GetBytes(Text.ReplaceLineEndings("\r")) },
        { "no last line end", Encoding.UTF8.GetBytes(Text.TrimEnd()) },
        { "no-break spaces", Encoding.UTF8.GetBytes(Text.Replace(' ', '\u00A0')) },
        { "gzip", Gzip(Text) },
        { "two gzip files joined", [.. Gzip(Text[..6]), .. Gzip(Text[6..])] },
    };

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(WaysToSave))]
    public void EveryWayOfSavingGivesTheSameSentences(string way, byte[] bytes) =>
        Assert.Equal(Clean, Lines(Corpus.Read(files.Write(way, bytes))));

    [Fact]
    public void LinesSurviveEveryBufferAndChunkBoundary()
    {
        string[] lines = [.. Enumerable.Range(0, 700).Select(i => string.Join(' ', Enumerable.Range(i, i % 2 == 0 ? i : 3)))];
        lines[0] = new string('x', (1 << 16) - 1);
        lines[300] = string.Join(' ', Enumerable.Range(0, 50_000));
        Assert.Equal(lines, Lines(Corpus.Read(files.Write("long", string.Join("\r\n", lines)))));
    }

    [Fact]
    public void AGzipFileThatIsCutOffIsRefused()
    {
        byte[] whole = Gzip(string.Join('\n', Enumerable.Range(0, 200)));
        for (int length = 2; length < whole.Length - 1; length++)
        {
            Assert.Throws<InputException>(() => Corpus.Read(files.Write("cut.gz", whole[..length])));
        }
    }

    [Fact]
    public void MissingAndBinaryFilesAreNamed()
    {
        Assert.Contains("no such file", Assert.Throws<InputException>(() => Corpus.Read(files.PathOf("absent"))).Message);
        Assert.Contains("folder", Assert.Throws<InputException>(() => Corpus.Read(files.PathOf(""))).Message);
        string model = TestFiles.Fixture("rank-hmm.v1.safetensors");
        Assert.Contains("binary", Assert.Throws<InputException>(() => Corpus.Read(model)).Message);
    }

    [Theory]
    [InlineData(false, null, null, "<unk> a B b")]
    [InlineData(true, null, null, "<unk> b a")]
    [InlineData(false, 3, null, "<unk> a B")]
    [InlineData(false, null, 1, "<unk> a B b c")]
    [InlineData(false, null, 3, "<unk> a")]
    public void TheVocabularyFollowsItsOptions(bool lowercase, int? size, int? minCount, string words) => Assert.Equal(
        words.Split(' '), VocabularyBuilder.Build(Corpus.FromLines("a a a b b B B c"), null, lowercase, size, minCount).Words);

    [Fact]
    public void ATextWithItsOwnUnknownWordKeepsEveryWord() => Assert.Equal(
        ["<unk>", "<eos>", "a", "N"],
        VocabularyBuilder.Build(Corpus.FromLines("a a a a a a <unk> N"), "<eos>", false, null, null).Words);

    [Fact]
    public void ComposedAndDecomposedAccentsAreOneWord()
    {
        Assert.Equal(1, new Vocabulary(["x", "caf\u00E9"], null, lowercase: true).Find("CAFE\u0301"));
        Assert.Equal(1, new Vocabulary(["x", "cafe\u0301"], null, lowercase: false).Find("caf\u00E9"));
    }

    [Fact]
    public void BatchesCoverEverySentenceOnceWithinTheirLimits() => Property.HoldsForSeeds(random =>
    {
        Corpus corpus = Tables.Sentences([.. Enumerable.Range(0, 60).Select(_ => new int[random.Next(1, 12)])]);
        var encoded = new EncodedCorpus(corpus, new Vocabulary(["w0"], null, false));
        var rule = new BatchRule((LengthGrouping)random.Next(3), random.Next(5, 40), random.Next(1, 8));
        var plan = new BatchPlan(encoded, encoded.ItemsWithin(1, 99), rule, new RandomStream(random.Next()));
        int[][] batches = [.. Enumerable.Range(0, plan.Count).Select(index => plan[index].ToArray())];
        Assert.Equal(Enumerable.Range(0, 60), batches.SelectMany(batch => batch).Order());
        Assert.All(batches, batch =>
        {
            Assert.InRange(batch.Length, 1, rule.Sentences!.Value);
            Assert.True(batch.Length == 1 || batch.Sum(encoded.Length) <= rule.Tokens);
            Assert.True(rule.Grouping != LengthGrouping.Equal || batch.DistinctBy(encoded.Length).Count() == 1);
        });
    });

    private static IEnumerable<string> Lines(Corpus corpus) =>
        Enumerable.Range(0, corpus.Count).Select(index => string.Join(' ', corpus[index]));

    private static byte[] Gzip(string text)
    {
        using var bytes = new MemoryStream();
        using (var zip = new GZipStream(bytes, CompressionMode.Compress))
        {
            zip.Write(Encoding.UTF8.GetBytes(text));
        }

        return bytes.ToArray();
    }
}
