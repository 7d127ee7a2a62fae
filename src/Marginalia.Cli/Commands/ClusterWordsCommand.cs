namespace Marginalia.Cli.Commands;

internal sealed class ClusterWordsCommand : ToolCommand
{
    private readonly Bindings<WordClusterOptions> flags = new()
    {
        { Flag.Count("--classes", "How many; 128 by default.") with { Alias = "--clusters" }, (o, n) => o with { Classes = n } },
        { Lowercase.Saying("Fold letter case."), (o, on) => o with { Lowercase = on } },
        { MinCount, (o, n) => o with { MinCount = n } },
    };

    public ClusterWordsCommand()
        : base(
            "cluster-words",
            "Find Brown classes of words. Prints each word's path of bits, the word and its count.",
            "cluster-words train.txt --classes 128",
            "cluster-words book.txt --lowercase --min-count 3 --out classes.csv")
    {
        Data("DATA", DataFlags.TextHelp);
        Offer([.. flags, .. DataFlags.Text]);
        Offer(Out with { IsRequired = false, Help = "Write the lines here instead; as CSV if the name ends in .csv." });
    }

    protected override Report Run(Call call)
    {
        string? path = call.Get(Out);
        if (path is not null)
        {
            call.CheckOtherOutput(path);
        }

        IReadOnlyList<WordCluster> found =
            WordClusters.Find(Corpus.Read(call.DataPath, call.Reading), flags.Apply(new(), call));
        var report = new Report();
        report.Add("classes", found.Count);
        report.Add("words", found.Sum(cluster => cluster.Words.Count));
        if (path is null)
        {
            report.AddList("clusters", found.Select(each => new { path = each.Path, words = each.Words, counts = each.Counts }));
            report.ShowInstead(Lines(found, asCsv: false));
            return report;
        }

        OutputFile.Write(path, stream =>
        {
            using var text = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
            Lines(found, asCsv: InputFile.ExtensionOf(path) == ".CSV").ToList().ForEach(text.WriteLine);
        });
        report.Add("file", path);
        return report;
    }

    // In CSV a letter goes before the path, as a spreadsheet would drop its leading zeros.
    private static IEnumerable<string> Lines(IReadOnlyList<WordCluster> found, bool asCsv) => found
        .SelectMany((cluster, number) => cluster.Words.Zip(cluster.Counts, (word, count) =>
            asCsv ? Csv.Line(number, $"b{cluster.Path}", word, count) : $"{cluster.Path}\t{word}\t{count}"))
        .Prepend("class,path,word,count")
        .Skip(asCsv ? 0 : 1);
}
