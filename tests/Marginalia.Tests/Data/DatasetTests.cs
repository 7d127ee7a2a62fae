using Marginalia.Data;
using Marginalia.Models.Common;

namespace Marginalia.Tests.Data;

public sealed class DatasetTests : IDisposable
{
    private const string LdaC = "2 0:2 2:1\n0\n2 1:1 2:3\n";
    private const string Docword = "3\n3\n4\n1 1 2\n1 3 1\n3 2 1\n3 3 3\n";
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("a.dat", LdaC)]
    [InlineData("docword.a.txt", Docword)]
    [InlineData("a.txt", "Cat, cat; owl!\n\n“dog” owl OWL owl")]
    [InlineData("a.csv", "text\n\"cat, cat owl\"\n\"-\"\ndog owl owl owl\n")]
    public void EveryFormatGivesTheSameDocuments(string name, string text)
    {
        string? words = text is LdaC or Docword ? files.Write("words", "cat\ndog\nowl\n") : null;
        Dataset data = Dataset.Read(files.Write(name, text), new() { VocabularyPath = words });
        Assert.Equal(["cat cat owl", "", "dog owl owl owl"], Enumerable.Range(
            0, data.Count).Select(item => string.Join(' ', data.Words(item))));
    }

    [Fact]
    public void NumberedWordsAreFoundWithOrWithoutTheirVocabulary()
    {
        var spelled = new ReadOptions { VocabularyPath = files.Write("words", "cat\ndog\nowl\n") };
        Dataset training = Dataset.Read(files.Write("a.dat", LdaC), spelled);
        Mixture model = Mixture.Train(training, new() { Components = 2, StopWords = ["CAT"] }).Model;
        Assert.Equal(["dog", "owl"], model.Vocabulary);
        Assert.All(
            [model.ReadData(files.Write("b", Docword)), Dataset.FromTexts("owl cat cat", "", "dog owl owl owl")],
            data => Assert.Equal(model.Score(training).LogLikelihoods, model.Score(data).LogLikelihoods));
    }

    [Fact]
    public void FiltersCountDocuments()
    {
        Dataset data = Dataset.FromTexts("the news: cat cat cat dog", "the news owl dog", "news owl dog", "news owl bat");
        IReadOnlyList<string> Words(LdaOptions options) => ItemSpace.OfWords(data, options).Words;
        Assert.Equal(["news", "cat", "dog", "owl", "bat"], Words(new()));
        Assert.Equal(["the", "dog", "owl"], Words(new() { StopWords = [], MinCount = 2, MaxShare = 0.8 }));
        Assert.Equal(["news", "dog"], Words(new() { VocabularySize = 2 }));
    }

    [Fact]
    public void ColumnsAreFoundByName()
    {
        Mixture model = Mixture.Train(Dataset.Read(TestFiles.Fixture("tiny.csv")), new() { Components = 2 }).Model;
        Dataset swapped = model.ReadData(files.Write("b.csv", "kind;Y;X\nlow;1;3\nhigh;7;9\n"), new() { LabelColumn = "kind" });
        Assert.Equal(model.Score(Dataset.FromRows([[3, 1], [9, 7]])).LogLikelihoods, model.Score(swapped).LogLikelihoods);
        Assert.Equal(100, model.Evaluate(swapped).OneToOne);
        Assert.Contains("columns x, y", Assert.Throws<InputException>(
            () => model.Score(model.ReadData(files.Write("c.csv", "p,q\n1,2\n")))).Message);
    }

    [Theory]
    [InlineData("2 0:2 2:1\n3 1:1 2:3\n1 0:1\n", 2)]
    [InlineData("2 0:2 2:1\n1 0:1\n1 1:x\n", 3)]
    [InlineData("1 0:2\n1 99999999999:1\n1 0:1\n", 2)]
    [InlineData("3\n3\n3\n2 1 2\n1 3 1\n3 1 1\n", 5)]
    public void ABadLineIsNamed(string text, int line) =>
        Assert.Contains($"a.dat:{line}:", Assert.Throws<InputException>(() => Dataset.Read(files.Write("a.dat", text))).Message);

    [Theory]
    [InlineData(LdaC, DataFormat.LdaC)]
    [InlineData(Docword, DataFormat.Docword)]
    public void DamagedCountsAreReadOrRefused(string text, DataFormat format) => Property.HoldsForSeeds(
        random =>
        {
            string path = files.Write("damaged", Property.Mutate(System.Text.Encoding.UTF8.GetBytes(text), random));
            Assert.True(Record.Exception(() => Dataset.Read(path, new() { Format = format })) is null or InputException);
        },
        count: 200);

    [Fact]
    public void ASpoolReadsBackFromDiskAndFromMemory()
    {
        var spool = new Spool(mostInMemory: 64);
        byte[][] records = [.. Enumerable.Range(0, 40).Select(length => Enumerable.Repeat((byte)length, length).ToArray())];
        Array.ForEach(records, record => spool.Add(record));
        byte[] buffer = [];
        Assert.All(Enumerable.Range(
            0, 40).Reverse(), record => Assert.Equal(records[record], spool.Read<byte>(record, ref buffer).ToArray()));
    }
}
