using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;

namespace Marginalia.Cli.Output;

/// <summary>
/// A command's results, said once and printed either as one JSON object or for a person. Where there are rows, the
/// text form is the rows alone, so that they line up with the input.
/// </summary>
internal sealed class Report
{
    private static readonly JsonSerializerOptions WithInfinities =
        new() { NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals };

    private readonly List<(string Key, string? Text, Action<Utf8JsonWriter> WriteValue)> fields = [];
    private readonly List<ResultTable> tablesBelow = [];
    private IEnumerable<string>? rows;
    private ResultTable? table;
    private string? header;
    private Lining lining;

    /// <summary>What each line of the text form stands for.</summary>
    private enum Lining
    {
        Other,
        Items,
        TableRows,
    }

    public int Status { get; init; } = ExitCode.Success;

    /// <summary>Writes a number, null, or an infinity as a string, since JSON has none.</summary>
    public static void WriteNumber(Utf8JsonWriter json, double? value)
    {
        if (value is { } number && double.IsFinite(number))
        {
            json.WriteNumberValue(number);
        }
        else
        {
            json.WriteStringValue(value?.ToString(CultureInfo.InvariantCulture));
        }
    }

    public void Add(string key, string? value) => Field(key, value ?? "none", null, json => json.WriteStringValue(value));

    public void Add(string key, long value, string? note = null) =>
        Field(key, value.ToString("N0", CultureInfo.InvariantCulture), note, json => json.WriteNumberValue(value));

    public void AddNumber(string key, double value, string format, string? note = null) =>
        Field(key, value.ToString(format, CultureInfo.InvariantCulture), note, json => WriteNumber(json, value));

    public void Add(string key, bool value, string? note = null) =>
        Field(key, value ? "yes" : "no", note, json => json.WriteBooleanValue(value));

    public void Add(string key, JsonNode value, string text) => Field(key, text, null, json => value.WriteTo(json));

    /// <summary>Adds a list or a table of plain values, and the text that stands for it.</summary>
    public void AddValue<T>(string key, T value, string text) =>
        Field(key, text, null, json => JsonSerializer.Serialize(json, value));

    /// <summary>Adds a list that only the JSON has.</summary>
    public void AddList<T>(string key, IEnumerable<T> items) =>
        fields.Add((key, null, json => JsonSerializer.Serialize(json, items, WithInfinities)));

    /// <summary>Adds what both train and info show: a model's kind, its sizes and its outline.</summary>
    public void AddOutline(Model model)
    {
        Add("kind", model.Kind);
        foreach (Fact fact in model.Facts)
        {
            Field(fact.Key, fact.Text, fact.Note, json => fact.Value.WriteTo(json));
        }
    }

    /// <summary>Adds, to the JSON alone, the columns that were observed and the rest of what was read.</summary>
    public void AddReading(DataSummary? data)
    {
        AddList("columns", data?.Columns ?? []);
        if (data is not null)
        {
            fields.Add(("data", null, json => JsonSerializer.Serialize(json, new
            {
                source = data.Source,
                format = ChoiceNames.Of(data.Format),
                files = data.Files,
                items = data.Items,
                rows = data.Rows,
                left_out = data.LeftOut,
                dropped_rows = data.DroppedRows,
                merged_lines = data.MergedLines,
                guesses = data.Guesses.Select(guess => new { subject = guess.Subject, value = guess.Value, flag = guess.Flag }),
            })));
        }
    }

    /// <summary>Replaces the text form's rows, and leaves the JSON as it is.</summary>
    public void ShowInstead(IEnumerable<string> lines) => (rows, lining) = (lines, Lining.Other);

    /// <summary>The same with a line for each step, in the order of the file, and perhaps a line of names above them.</summary>
    public void ShowByStep(IEnumerable<string> lines, string? names = null) =>
        (rows, header, lining) = (lines, names, Lining.TableRows);

    /// <summary>Where each line stands for a row of a table, adds an empty one for each blank row passed over.</summary>
    public void LineUpWith(DataSummary data)
    {
        bool IsByRow() => lining == Lining.Items
            ? rows!.Count() == data.Rows
            : lining == Lining.TableRows && data.Origin.Reading.Cells != CellContent.Text;
        if (data.Blanks.Places.Count > 0 && IsByRow())
        {
            rows = data.Blanks.LineUp(rows!, "");
            AddList("blank_rows", data.Blanks.Places);
        }
    }

    /// <summary>The same with a table, which is written as it is made.</summary>
    public void ShowInstead(ResultTable shown) => table = shown;

    /// <summary>Adds a table that is the whole result: CSV, or for JSON its <c>columns</c> and <c>rows</c>.</summary>
    public void AddTable(ResultTable shown)
    {
        AddList("columns", shown.Columns);
        AddList("rows", ((ResultTable[])[shown]).SelectMany(whole => whole.ToRows()));
        ShowInstead(shown);
    }

    /// <summary>Adds tables for reading, below the text form.</summary>
    public void Append(params IEnumerable<ResultTable> tables) => tablesBelow.AddRange(tables);

    /// <summary>Adds one result for each item of the input: a line each, or a JSON list.</summary>
    public void AddRows<T>(string key, IEnumerable<T> items, Func<T, string> show, Action<Utf8JsonWriter, T> write)
    {
        (rows, lining) = (items.Select(show), Lining.Items);
        Field(key, "", null, json =>
        {
            json.WriteStartArray();
            foreach (T item in items)
            {
                write(json, item);
            }

            json.WriteEndArray();
        });
    }

    /// <summary>The same for results that the JSON serialiser can write as they are: numbers, text and lists of them.</summary>
    public void AddRows<T>(string key, IEnumerable<T> items, Func<T, string> show) =>
        AddRows(key, items, show, (json, item) => JsonSerializer.Serialize(json, item));

    /// <summary>Prints the report. One with nothing in it, from a command that printed as it went, prints nothing.</summary>
    public void Write(TextWriter output, bool asJson)
    {
        if (table is not null && !asJson)
        {
            table.Write(output);
            return;
        }

        IEnumerable<string>? lines = header is null ? rows : rows!.Prepend(header);
        foreach (string line in fields.Count == 0 ? [] : asJson ? [ToJson()] : lines ?? Table())
        {
            output.WriteLine(line);
        }
    }

    private void Field(string key, string text, string? note, Action<Utf8JsonWriter> writeValue) =>
        fields.Add((key, note is null ? text : $"{text}  ({note})", writeValue));

    private IEnumerable<string> Table()
    {
        var shown = fields.FindAll(field => field.Text is not null);
        int width = shown.Max(field => field.Key.Length) + 2;
        return shown.Select(field => field.Key.Replace('_', ' ').PadRight(width) + Terminal.Printable(field.Text!))
            .Concat(tablesBelow.SelectMany(each => $"\n{each}".Split('\n')));
    }

    private string ToJson()
    {
        var bytes = new ArrayBufferWriter<byte>();
        var readable = new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        using (var json = new Utf8JsonWriter(bytes, readable))
        {
            json.WriteStartObject();
            foreach ((string key, _, Action<Utf8JsonWriter> writeValue) in fields)
            {
                json.WritePropertyName(key);
                writeValue(json);
            }

            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(bytes.WrittenSpan);
    }
}
