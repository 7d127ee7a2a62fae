using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>Finds the records in one whole JSON value, in the layouts that pandas, R and web services write.</summary>
internal static partial class JsonLayouts
{
    /// <summary>Whether a text opens a list of numbers, or of lists of them, and has nothing else at its start.</summary>
    public static bool OpensNumbers(ReadOnlySpan<char> text) => ListOfNumbers().IsMatch(text[..Math.Min(text.Length, 500)]);

    public static IEnumerable<JsonElement> RecordsOf(JsonElement root, ReadLog log)
    {
        if (root.ValueKind == JsonValueKind.Array)
        {
            return root.EnumerateArray();
        }

        JsonProperty[] fields = root.ValueKind == JsonValueKind.Object ? [.. root.EnumerateObject()] : [];
        JsonElement? ListNamed(string name) =>
            root.TryGetProperty(name, out JsonElement list) && list.ValueKind == JsonValueKind.Array ? list : null;

        // {"columns": ["x", "y"], "data": [[1, 2], [3, 4]]}
        if (fields.Length > 0 && ListNamed("columns") is { } names && ListNamed("data") is { } rows
            && IsListOf(rows, JsonValueKind.Array))
        {
            return rows.EnumerateArray().Select(row =>
                Record(names.EnumerateArray().Select(name => $"{name}").Zip(row.EnumerateArray())));
        }

        // {"status": "ok", "data": [{"x": 1}, {"x": 3}]}
        if (fields.Where(field => IsListOf(field.Value, JsonValueKind.Object)).ToArray() is [JsonProperty records])
        {
            return records.Value.EnumerateArray();
        }

        // {"x": [1, 3], "y": [2, 4]} and {"x": {"0": 1, "1": 3}, "y": {"0": 2, "1": 4}}
        JsonElement[][] columns = Array.ConvertAll(fields, field => EntriesOf(field.Value));
        if (columns is not [{ Length: > 1 } first, ..] || columns.Any(column => column.Length != first.Length)
            || !fields.All(field => KeysOf(field.Value).SequenceEqual(KeysOf(fields[0].Value))))
        {
            return [root];
        }

        // {"0": {"x": 1, "y": 2}, "1": {"x": 3, "y": 4}}
        if (AreRows([.. fields.Select(field => field.Name)], [.. KeysOf(fields[0].Value)], log))
        {
            return fields.Select(row => Record([
                ("rownames", JsonElement.Parse(Quoted(row.Name))),
                .. row.Value.EnumerateObject().Select(cell => (cell.Name, cell.Value)),
            ]));
        }

        return Enumerable.Range(0, first.Length)
            .Select(row => Record(fields.Select((field, place) => (field.Name, columns[place][row]))));
    }

    /// <summary>Whether the outer keys name rows. Numbers and dates are an index; among names, the rows are the more.</summary>
    private static bool AreRows(string[] outer, string[] inner, ReadLog log)
    {
        static bool IsIndex(string[] keys) => keys.Take(100).All(key => NumberText.IsNumber(key) || DateText.IsDate(key));
        if (IsIndex(inner) || IsIndex(outer))
        {
            return !IsIndex(inner);
        }

        bool areRows = outer.Length > inner.Length;
        log.Warn($"The keys {ReadLog.List(areRows ? inner : outer, 4)} are taken for the columns, and the others for the rows. "
            + "If it is the other way round, save the table as a list of records.");
        return areRows;
    }

    private static bool IsListOf(JsonElement value, JsonValueKind kind) => value.ValueKind == JsonValueKind.Array
        && value.GetArrayLength() > 0 && value.EnumerateArray().All(entry => entry.ValueKind == kind);

    private static IEnumerable<string> KeysOf(JsonElement value) =>
        value.ValueKind == JsonValueKind.Object ? value.EnumerateObject().Select(field => field.Name) : [];

    private static JsonElement[] EntriesOf(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Array => [.. value.EnumerateArray()],
        JsonValueKind.Object => [.. value.EnumerateObject().Select(field => field.Value)],
        _ => [],
    };

    private static JsonElement Record(IEnumerable<(string Name, JsonElement Value)> fields) =>
        JsonElement.Parse($"{{{string.Join(',', fields.Select(field => $"{Quoted(field.Name)}:{field.Value.GetRawText()}"))}}}",
            JsonRows.Lenient);

    private static string Quoted(string name) => JsonValue.Create(name).ToJsonString();

    // The text may be cut off inside a word.
    [GeneratedRegex(@"^\[\s*(\[\s*)?(-?[0-9]|null|NaN)[-+.0-9eE\s\]]*,[-+.,0-9eEnulNa\s\[\]]*$")]
    private static partial Regex ListOfNumbers();
}
