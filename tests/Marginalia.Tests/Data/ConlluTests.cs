using System.Text;
using Marginalia.Tests.Models.Dependencies;

namespace Marginalia.Tests.Data;

public sealed class ConlluTests : IDisposable
{
    private static readonly string Text = """
        # sent_id = 1
        # text = "Hens don't
        1|"|"|PUNCT|``|_|2|punct|2:punct|SpaceAfter=No
        2|Hens|hen|NOUN|NNS|Number=Plur|3|nsubj|3:nsubj|_
        3-4|don't|_|_|_|_|_|_|_|_
        3|do|do|VERB|VBP|_|0|root|0:root|_
        4|n't|not|ADJ|RB|_|1|advmod|3:advmod|_
        4.1|fly|fly|VERB|VB|_|_|_|3:xcomp|CopyOf=-1

        # sent_id = 2
        0.1|is|be|AUX|VBZ|_|_|_|1:cop|_
        1|…|…|PUNCT|:|_|0|root|0:root|_
        2|!|!|PUNCT|.|_|1|punct|1:punct|_

        # the end

        """.Replace('|', '\t');

    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public void AFileIsWrittenAsItWasRead()
    {
        DependencyCorpus.Read(files.Write("in.conllu", Text)).Save(files.PathOf("out"));
        Assert.Equal(Text, File.ReadAllText(files.PathOf("out")));
    }

    [Fact]
    public void EncodingsLineEndsTitlesAndBlankLinesChangeNothing()
    {
        string untidy = "My treebank\r\n" + Text.Replace("\n\n", "\n").Replace("\n3\t", "\n\n3\t").Replace("\n", "\r\n");
        DependencyCorpus.Read(files.Write("in", [.. Encoding.Unicode.GetPreamble(), .. Encoding.Unicode.GetBytes(untidy)]))
            .Save(files.PathOf("out"));
        Assert.Equal(Text, File.ReadAllText(files.PathOf("out")));
    }

    [Fact]
    public void ParsingChangesOnlyTheHeads()
    {
        DependencyCorpus corpus = DependencyCorpus.Read(files.Write("in.conllu", Text));
        Dmv model = Dmv.Train(DependencyCorpus.Read(ProjectiveTrees.Tiny)).Model;
        DependencyCorpus parsed = model.Parse(corpus);
        static IEnumerable<string> OtherCells(DependencyCorpus corpus) =>
            corpus.Lines().SelectMany(line => line.Split('\t').Where((_, column) => column != 6));
        Assert.Equal(OtherCells(corpus), OtherCells(parsed));

        List<int?> heads = [.. parsed.Sentences[0].Heads];
        Assert.Equal(heads.IndexOf(0) + 1, heads[0]);
        Assert.DoesNotContain(1, heads);
        Assert.Equal([0, 1], parsed.Sentences[1].Heads);
        Assert.Equal([null, null, null, null], model.Parse(corpus, new() { MaxLength = 2 }).Sentences[0].Heads);
    }

    [Fact]
    public void AttachmentLeavesOutPunctuationAndClimbsThroughIt()
    {
        // Without the quotation mark the gold heads are do, the root, and Hens.
        AttachmentScore score = Dmv.Train(DependencyCorpus.Read(ProjectiveTrees.Tiny)).Model
            .Evaluate(DependencyCorpus.Read(files.Write("in.conllu", Text)));
        Assert.Equal((3, 1, 1), (score.Tokens, score.Items, score.Skipped));
        Close.Equal([100.0 / 3, 0], [score.NextWordUas, score.PreviousWordUas], 1e-12, 0);
    }

    [Theory]
    [InlineData("\t3\tnsubj", "\t9\tnsubj", "in:4: The head is 9")]
    [InlineData("\t3\tnsubj", "\tx\tnsubj", "in:4: The head is 'x'")]
    [InlineData("\t3\tnsubj", "\t_\tnsubj", "in:4: The word has no head")]
    [InlineData("\t2\tpunct", "\t1\tpunct", "in:3: The heads go round")]
    [InlineData("\tNOUN", "\t_", "in:4: The word has no tag")]
    [InlineData("2\tHens", "3\tHens", "in:4: The word is numbered 3")]
    [InlineData("\t", " ", "in:3: This is not a CoNLL-U word")]
    [InlineData("2\tHens", "\e[32m2\tHens", "in:4: This line holds a terminal's colour codes")]
    public void FaultsNameTheirLine(string good, string bad, string message)
    {
        Dmv model = Dmv.Train(DependencyCorpus.Read(ProjectiveTrees.Tiny)).Model;
        string path = files.Write("in", Text.Replace(good, bad));
        Assert.Contains(message, Assert.Throws<InputException>(() => model.Evaluate(DependencyCorpus.Read(path))).Message);
    }

    [Fact]
    public void DamagedFilesGiveAnswersOrClearErrors()
    {
        Dmv model = Dmv.Train(DependencyCorpus.Read(ProjectiveTrees.Tiny)).Model;
        Property.HoldsForSeeds(
            random =>
            {
                string path = files.Write("in", Property.Mutate(Encoding.UTF8.GetBytes(Text), random));
                Exception? error = Record.Exception(() =>
                {
                    DependencyCorpus corpus = DependencyCorpus.Read(path);
                    Assert.NotEmpty(model.Parse(corpus).Lines().ToList());
                    Assert.InRange(model.Evaluate(corpus).Uas, 0, 100);
                });
                Assert.True(error is null or InputException, error?.ToString());
            },
            count: 200);
    }
}
