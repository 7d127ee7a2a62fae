using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;
using Marginalia.Data;

namespace Marginalia.Cli.Commands;

internal sealed class ClusterWordsCommand : ToolCommand
{
    private readonly Argument<string> data;
    private readonly Option<int?> classes;
    private readonly Option<bool> lowercase;
    private readonly Option<int?> minCount;
    private readonly Option<DataFormat?> format;
    private readonly Option<string?> output;

    public ClusterWordsCommand(Terminal terminal)
        : base(
            terminal,
            "cluster-words",
            "Find Brown classes of words. Prints each word's path of bits, the word and its count.",
            "cluster-words train.txt --classes 128",
            "cluster-words book.txt --lowercase --min-count 3 --out classes.csv")
    {
        data = Positional("DATA", TrainTextCommand.DataHelp);
        classes = Flag<int?>("--classes", "N", "How many; 128 by default.");
        classes.Aliases.Add("--clusters");
        lowercase = Flag<bool>("--lowercase", null, "Fold letter case.");
        minCount = Flag<int?>("--min-count", "N", "Rarer words become <unk>.");
        format = Flag<DataFormat?>("--format", TrainTextCommand.Formats, "By default it comes from the file.");
        output = Flag<string?>("--out", "FILE", "Write the lines here instead; as CSV if the name ends in .csv.");
    }

    protected override Report Run(ParseResult parsed)
    {
        string? path = parsed.GetValue(output);
        if (path is not null)
        {
            RequireDifferent(path, parsed.GetValue(data));
            OutputFile.CheckWritable(path);
        }

        IReadOnlyList<WordCluster> found = WordClusters.Find(
            Corpus.Read(parsed.GetRequiredValue(data), parsed.GetValue(format) ?? default),
            new WordClusterOptions
            {
                Classes = parsed.GetValue(classes),
                Lowercase = parsed.GetValue(lowercase),
                MinCount = parsed.GetValue(minCount),
            });
        var report = new Report();
        report.Add("classes", found.Count);
        report.Add("words", found.Sum(cluster => cluster.Words.Count));
        if (path is null)
        {
            report.AddRows(
                "clusters", found.Select(cluster =>
                    new { path = cluster.Path, words = cluster.Words, counts = cluster.Counts }), _ => "");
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
            asCsv ? $"{number},b{cluster.Path},{TableCells.Quote(word)},{count}" : $"{cluster.Path}\t{word}\t{count}"))
        .Prepend("class,path,word,count")
        .Skip(asCsv ? 0 : 1);
}
