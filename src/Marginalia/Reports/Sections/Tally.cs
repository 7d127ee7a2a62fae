namespace Marginalia.Reports;

/// <summary>Lists the words or phrases that labels were given to.</summary>
internal static class Tally
{
    private const int TextsShown = 5;

    public static IEnumerable<IGrouping<string, string>> ByUse(IEnumerable<(string Label, string Text)> uses) =>
        uses.GroupBy(use => use.Label, use => use.Text).OrderByDescending(label => label.Count());

    /// <summary>A card for each of the most used labels, with its commonest texts, the shorter first.</summary>
    public static Markup Cards(IEnumerable<(string Label, string Text)> uses, int top) =>
        Layout.Cards(ByUse(uses).Take(top).Select((texts, place) => Layout.Card(
            Style.Colour(place),
            texts.Key,
            $"{texts.Count():N0} ×",
            texts.CountBy(text => text).OrderByDescending(text => text.Value).ThenBy(text => text.Key.Length)
                .Take(TextsShown).Select(text => (text.Key, (double)text.Value / texts.Count())))));
}
