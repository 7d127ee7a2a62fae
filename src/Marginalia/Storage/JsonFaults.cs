using System.Text.Json;
using System.Text.Json.Nodes;

namespace Marginalia.Storage;

/// <summary>Helps readers meet every fault of a JSON text in one place.</summary>
internal static class JsonFaults
{
    private static readonly JsonDocumentOptions Strict = new()
    {
        AllowDuplicateProperties = false,
        AllowTrailingCommas = true,
        CommentHandling = JsonCommentHandling.Skip,
    };

    /// <summary>Whether this is what System.Text.Json throws for bad syntax, a missing key or a wrong type.</summary>
    public static bool IsMalformed(Exception error) => error is JsonException or InvalidOperationException
        or KeyNotFoundException or FormatException or IndexOutOfRangeException or ArgumentException;

    /// <summary>Parses so that a repeated key or a broken escape throws now, and not when the node is first used.</summary>
    public static JsonNode? ParseStrictly(string json)
    {
        JsonNode? node = JsonNode.Parse(json, documentOptions: Strict);
        if (json.Contains("\\u", StringComparison.Ordinal))
        {
            _ = node?.ToJsonString();
        }

        return node;
    }
}
