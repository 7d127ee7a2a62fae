using System.Globalization;
using System.Text.Json.Nodes;

namespace Marginalia.Models;

/// <summary>One line of a model's outline.</summary>
/// <param name="Key">Its name, in snake_case.</param>
/// <param name="Value">Its value for a program.</param>
/// <param name="Text">Its value for a person.</param>
/// <param name="Note">What it means, where the name does not say.</param>
internal sealed record Fact(string Key, JsonNode Value, string Text, string? Note = null)
{
    public static Fact Of(string key, int count, string? note = null) =>
        new(key, count, count.ToString("N0", CultureInfo.InvariantCulture), note);

    public static Fact Of(string key, bool holds) => new(key, holds, holds ? "yes" : "no");

    public static Fact Of(string key, string text) => new(key, text, text);

    public static Fact Of(string key, IReadOnlyList<int> numbers) => new(
        key, new JsonArray([.. numbers.Select(number => (JsonNode)number)]), numbers is [] ? "none" : string.Join(' ', numbers));
}
