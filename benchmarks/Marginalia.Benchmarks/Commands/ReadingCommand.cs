using System.CommandLine;

namespace Marginalia.Benchmarks.Commands;

/// <summary>
/// How fast each format is read, in processor time on all threads, and whether time and memory grow in step with the file.
/// </summary>
internal static class ReadingCommand
{
    private const int Repeats = 3;

    public static Command Create()
    {
        var megabytes = new Option<int>("--megabytes") { Description = "The smaller size.", DefaultValueFactory = _ => 10 };
        var command = new Command("reading", "The speed of the readers, at one size and at ten times that.") { megabytes };
        command.SetAction(parsed => Run(parsed.GetValue(megabytes)));
        return command;
    }

    private static void Run(int megabytes)
    {
        var random = new Random(1);
        string Numbers(int count, string format) =>
            string.Join(',', Enumerable.Range(0, count).Select(_ => (200 * random.NextDouble() - 100).ToString(format, null)));
        string Words() => string.Join(' ', Enumerable.Range(0, 20).Select(_ => $"w{(int)Math.Exp(10 * random.NextDouble())}"));
        const string Header = "a,b,c,d,e,f,g,h,i,j";
        (string Name, string Header, Func<string> Line, Func<string, object> Read)[] cases =
        [
            ("CSV, 10 columns of 4 decimals", Header, () => Numbers(10, "F4"), path => SequenceData.Read(path)),
            ("The same, as independent rows", Header, () => Numbers(10, "F4"), path => Dataset.Read(path)),
            ("The same, by `Split` and `double.Parse`", Header, () => Numbers(10, "F4"), BySplitting),
            ("CSV, 10 columns of 17 digits", Header, () => Numbers(10, "R"), path => SequenceData.Read(path)),
            ("CSV, a quoted name and 2 columns", "who,a,b", () => $"\"Ann\",{Numbers(2, "F4")}", path => SequenceData.Read(path)),
            ("CSV, 1 column", "a", () => Numbers(1, "F4"), path => SequenceData.Read(path)),
            ("JSON lines of text", "", () => $$"""{"id": 1, "text": "{{Words()}}"}""", path => Corpus.Read(path)),
            ("Text", "", Words, path => Corpus.Read(path)),
            ("FASTA", ">chr1", () => random.GetString("ACGTacgt", 60), path => SequenceData.Read(path)),
        ];
        using var scratch = new ScratchFolder();
        Console.WriteLine(
            $"| Data | MB/s at {megabytes} MB | At {10 * megabytes} MB | Bytes allocated for each one read | At ten times |");
        Console.WriteLine("|---|---|---|---|---|");
        foreach ((string name, string header, Func<string> line, Func<string, object> read) in cases)
        {
            string path = scratch.PathOf("data");
            string[] lines = [.. Enumerable.Range(0, 10_000).Select(_ => line())];
            int copies = (int)Math.Ceiling(megabytes * 1e6 / lines.Sum(each => each.Length + 1));
            (double Rate, double Allocated) Measure(int times)
            {
                File.WriteAllLines(path, Enumerable.Repeat(lines, times * copies).SelectMany(copy => copy).Prepend(header));
                return Enumerable.Range(0, Repeats).Select(_ => Time(path, read)).Max();
            }

            ((double rate, double bytes), (double largeRate, double largeBytes)) = (Measure(1), Measure(10));
            Console.WriteLine($"| {name} | {rate:0} | {largeRate:0} | {bytes:0.0} | {largeBytes:0.0} |");
        }
    }

    private static List<double[]> BySplitting(string path) =>
        [.. File.ReadLines(path).Skip(1).Select(line => Array.ConvertAll(line.Split(','), double.Parse))];

    private static (double Rate, double Allocated) Time(string path, Func<string, object> read)
    {
        GC.Collect();
        (TimeSpan started, long before) = (Environment.CpuUsage.TotalTime, GC.GetTotalAllocatedBytes());
        GC.KeepAlive(read(path));
        double length = new FileInfo(path).Length;
        double seconds = (Environment.CpuUsage.TotalTime - started).TotalSeconds;
        return (length / 1e6 / seconds, (GC.GetTotalAllocatedBytes() - before) / length);
    }
}
