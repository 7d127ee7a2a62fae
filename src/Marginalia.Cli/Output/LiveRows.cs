using System.Text.Json;

namespace Marginalia.Cli.Output;

/// <summary>
/// Prints results as they come. The JSON is one object, like every command's, with a line for each row so that it too can be
/// read as it comes.
/// </summary>
internal sealed class LiveRows(TextWriter output, bool asJson)
{
    public static (string Text, object Json) Of(IReadOnlyList<double> numbers) =>
        (string.Join('\t', numbers.Select(number => $"{number:0.000000}")), numbers);

    public static (string Text, object Json) Of(double[][] groups) =>
        (string.Join("\t|\t", groups.Select(group => Of(group).Text)), groups);

    /// <summary>Prints the rows that a file's lines give, and flushes them whenever more of the file is awaited.</summary>
    public void Follow(
        string key, string path, ReadOptions options, Func<DataInput, IEnumerable<(string Text, object Json)>> rows)
    {
        bool isLive = path == InputFile.StandardInput || FileFacts.IsStream(path);
        DataInput.Read(
            path,
            options,
            Wanted.Sequences,
            input =>
            {
                input.BeforeWaiting = output.Flush;
                Print(key, rows(input));
                return true;
            },
            isLive);
    }

    public void Print(string key, IEnumerable<(string Text, object Json)> rows)
    {
        string before = $"{{\"{key}\":[";
        try
        {
            foreach ((string text, object value) in rows)
            {
                output.WriteLine(asJson ? before + JsonSerializer.Serialize(value) : text);
                before = ",";
            }

            output.Write(!asJson ? "" : before == "," ? "]}\n" : before + "]}\n");
        }
        finally
        {
            output.Flush();
        }
    }
}
