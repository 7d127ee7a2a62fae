using System.Text.Json;
using System.Text.Json.Nodes;

namespace Marginalia.Data;

/// <summary>Finds the records in one whole JSON value, in the layouts that pandas, R and web services write.</summary>
internal static class JsonLayouts
{
    public static IEnumerable<JsonElement> RecordsOf(JsonElement root)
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
        return columns is [{ Length: > 1 } first, ..] && columns.All(column => column.Length == first.Length)
            && fields.All(field => KeysOf(field.Value).SequenceEqual(KeysOf(fields[0].Value)))
            ? Enumerable.Range(0, first.Length).Select(row =>
                Record(fields.Select((field, place) => (field.Name, columns[place][row]))))
            : [root];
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
}
