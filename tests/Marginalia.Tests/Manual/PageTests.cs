using System.Text.RegularExpressions;
using Marginalia.Cli.Commands;

namespace Marginalia.Tests.Manual;

public sealed partial class PageTests
{
    [Fact]
    public void EveryLinkLeadsToAFileAndAHeading()
    {
        IEnumerable<string> broken =
            from page in Checkout.Pages
            from link in Link().Matches(Checkout.Read(page))
            let path = link.Groups[1].Length == 0 ? page : Path.Combine(Path.GetDirectoryName(page)!, link.Groups[1].Value)
            where !Path.Exists(Checkout.PathOf(path)) || (link.Groups[2].Success && !Anchors(path).Contains(link.Groups[2].Value))
            select $"{page}: {link.Value}";
        Assert.Empty(broken);
    }

    [Fact]
    public void TheGuideAndItsPageAgree()
    {
        string[] rows = Checkout.Read("docs/models/README.md").Split('\n');
        Assert.All(ModelGuide.Entries, entry => Assert.Contains(
            $"| [`{entry.Kind}`]({entry.Page}.md) | {entry.Finds} | {string.Join(", ", entry.SplitMethods)} |".Replace(
                "|  |", "| |"),
            rows.Select(row => row[Math.Max(0, row.IndexOf("| [`", StringComparison.Ordinal))..])));
    }

    private static IEnumerable<string> Anchors(string page) => Checkout.Read(page).Split('\n')
        .Where(line => line.StartsWith('#'))
        .Select(heading => NotInAnchor().Replace(heading.TrimStart('#', ' ').ToLowerInvariant(), "").Replace(' ', '-'));

    [GeneratedRegex(@"\]\((?!https?:)([\w./-]*)(?:#([^)]+))?\)")]
    private static partial Regex Link();

    [GeneratedRegex(@"[^\w -]")]
    private static partial Regex NotInAnchor();
}
