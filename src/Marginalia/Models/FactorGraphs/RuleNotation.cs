using System.Text.RegularExpressions;

namespace Marginalia.Models.FactorGraphs;

/// <summary>Reads a rule written as <c>X(a) -> f(a, b) Y(b) c:Domain</c>.</summary>
internal static partial class RuleNotation
{
    public static FggRule Parse(string text, FggBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(text);
        string[] sides = text.Split("->", 2);
        if (sides.Length < 2 || Items().Matches(sides[0]) is not [Match left] || !left.Groups["label"].Success)
        {
            throw Malformed(text);
        }

        OrderedDictionary<string, string> domains = [];
        List<FggEdge> edges = [];
        foreach (Match item in Items().Matches(sides[1]).Prepend(left))
        {
            if (item.Groups["label"].Success)
            {
                edges.Add(ReadEdge(item, builder, domains));
            }
            else if (!item.Groups["id"].Success || !domains.TryAdd(item.Groups["id"].Value, item.Groups["domain"].Value))
            {
                throw Malformed(text);
            }
        }

        return new FggRule(
            edges[0].Label, [.. domains.Select(node => new FggNode(node.Value, node.Key))], [.. edges[1..]], edges[0].Nodes);
    }

    private static FggEdge ReadEdge(Match item, FggBuilder builder, OrderedDictionary<string, string> domains)
    {
        string label = item.Groups["label"].Value;
        string[] type = builder.LabelOf(label).Type;
        string[] ids =
            item.Groups["nodes"].Value.Split([',', ' '], StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        if (ids.Length != type.Length)
        {
            throw new InputException(
                $"'{item.Value}' does not fit the type {FggBuilder.Describe(type)}. Give a node for each domain.");
        }

        foreach ((string id, string domain) in ids.Zip(type))
        {
            domains.TryAdd(id, domain);
        }

        return new FggEdge(label, Array.ConvertAll(ids, domains.IndexOf));
    }

    private static InputException Malformed(string text) =>
        new($"'{text}' is not a rule. Write it like X(a) -> f(a, b) Y(b), with c:Domain for each node that has no edge.");

    [GeneratedRegex(@"(?<id>[^\s():]+):(?<domain>[^\s()]+)(?=\s|$)|(?<label>[^\s()]+)(\((?<nodes>[^()]*)\))?|\S")]
    private static partial Regex Items();
}
