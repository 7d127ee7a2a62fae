using System.Text.RegularExpressions;
using Marginalia.Learning;
using Marginalia.Models;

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
        Assert.All(Catalogue.Kinds, entry => Assert.Contains(
            $"| [`{entry.Name}`]({entry.Page}.md) | {entry.Finds} | "
                + $"{string.Join(", ", entry.SplitMethods.Select(ChoiceNames.Of))} |".TrimStart(),
            rows.Select(row => row[Math.Max(0, row.IndexOf("| [`", StringComparison.Ordinal))..])));
    }

    [Fact]
    public void EveryPageCanBeReachedFromAnIndex()
    {
        IEnumerable<string> listed =
            from index in (string[])["docs/README.md", "docs/models/README.md"]
            from link in Link().Matches(Checkout.Read(index))
            select Path.GetFullPath(link.Groups[1].Value, Checkout.PathOf(Path.GetDirectoryName(index)!));
        Assert.Empty(Checkout.Pages.Where(page => page.StartsWith("docs/", StringComparison.Ordinal) && page != "docs/README.md")
            .Select(page => Path.GetFullPath(Checkout.PathOf(page))).Except(listed));
    }

    private static IEnumerable<string> Anchors(string page) => Checkout.Read(page).Split('\n')
        .Where(line => line.StartsWith('#'))
        .Select(heading => NotInAnchor().Replace(heading.TrimStart('#', ' ').ToLowerInvariant(), "").Replace(' ', '-'));

    [GeneratedRegex(@"\]\((?!https?:)([\w./-]*)(?:#([^)]+))?\)")]
    private static partial Regex Link();

    [GeneratedRegex(@"[^\w -]")]
    private static partial Regex NotInAnchor();
}
