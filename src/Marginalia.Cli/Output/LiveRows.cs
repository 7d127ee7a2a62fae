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
                bool isByRow = input.IsTable && input.Table.Content != CellContent.Text && !options.Reverse;
                Print(key, rows(input), isByRow ? input.Log.Blanks : new());
                return true;
            },
            isLive);
    }

    /// <summary>Prints rows, and for each blank row of the table an empty line, or in JSON its place.</summary>
    public void Print(string key, IEnumerable<(string Text, object Json)> rows, BlankRows blanks)
    {
        string before = $"{{\"{key}\":[";
        try
        {
            foreach ((string text, object value) in asJson ? rows : blanks.LineUp(rows, ("", "")))
            {
                output.WriteLine(asJson ? before + JsonSerializer.Serialize(value) : text);
                before = ",";
            }

            if (asJson)
            {
                string places = blanks.Places.Count > 0 ? $",\"blank_rows\":{JsonSerializer.Serialize(blanks.Places)}" : "";
                output.Write($"{(before == "," ? "" : before)}]{places}}}\n");
            }
        }
        finally
        {
            output.Flush();
        }
    }
}
