namespace Marginalia.Reports;

/// <summary>The pieces that sections are put together from.</summary>
internal static class Layout
{
    /// <summary>A picture shrinks with a narrow window, but scrolls before its text becomes unreadable.</summary>
    public static Markup Svg(double width, double height, string description, Markup shapes) => Markup.Of(
        $"<svg role='img' aria-label='{description}' viewBox='0 0 {width} {height}' width='{width}' height='{height}' "
        + $"style='min-width:{0.75 * width:0}px'>{shapes}</svg>");

    public static Markup Figure(string heading, Markup picture) => heading.Length == 0
        ? Markup.Of($"<figure>{picture}</figure>\n")
        : Markup.Of($"<figure><h3>{heading}</h3>{picture}</figure>\n");

    /// <summary>Figures side by side, as far as they fit.</summary>
    public static Markup Flow(params IEnumerable<Markup> figures) => Markup.Of($"<div class='flow'>{figures}</div>");

    public static Markup Stack(IEnumerable<Markup> figures) => Markup.Of($"<div class='stack'>{figures}</div>");

    public static Markup Legend(IEnumerable<(string Colour, string Name)> entries) => Markup.Of(
        $"<p class='legend'>{entries.Select(LegendEntry)}</p>");

    public static Markup Cards(IEnumerable<Markup> cards) => Markup.Of($"<div class='cards'>{cards}</div>");

    /// <summary>A list of words, each over a bar in proportion to its share. Negligible ones are left out.</summary>
    public static Markup Card(string colour, string title, string note, IEnumerable<(string Word, double Share)> words)
    {
        (string Word, double Share)[] listed = [.. words];
        double most = listed.Select(word => word.Share).DefaultIfEmpty().Max();
        IEnumerable<Markup> rows = listed.Where(word => word.Share > most / 1000).Select(word => Markup.Of(
            $"<p style='--w:{100 * word.Share / most:0}%'><bdi>{Label.Short(word.Word, 60)}</bdi>"
            + $"<small>{Label.Percent(word.Share)}</small></p>"));
        return Markup.Of(
            $"<div class='card {colour}'><h3><bdi>{Label.Short(title)}</bdi><small>{note}</small></h3>{rows}</div>\n");
    }

    /// <summary>A sentence whose words are coloured, each with a tag under it.</summary>
    public static Markup Steps(IEnumerable<(string Word, string Colour, string Tag)> steps, bool isCut)
    {
        IEnumerable<Markup> words = steps.Select(step => Markup.Of(
            $"<span class='{step.Colour}'>{Label.Short(step.Word)}<small>{Label.Short(step.Tag)}</small></span>"));
        return Markup.Of($"<p class='steps' dir='auto'>{words}{(isCut ? "…" : "")}</p>\n");
    }

    /// <summary>A bar that is divided by shares. What they lack of one stays blank.</summary>
    public static Markup Mix(IEnumerable<(string Colour, string Name, double Share)> parts)
    {
        IEnumerable<Markup> pieces = parts.Where(part => part.Share >= 0.005).Select(part => Markup.Of(
            $"<span class='{part.Colour}' style='width:{100 * part.Share}%' title='{part.Name}: {Label.Percent(part.Share)}'>"
            + $"{(part.Share >= 0.06 ? part.Name : "")}</span>"));
        return Markup.Of($"<div class='mix'>{pieces}</div>");
    }

    public static Markup Table(IEnumerable<string> headings, IEnumerable<IEnumerable<Markup>> rows)
    {
        static Markup Row(IEnumerable<Markup> cells) =>
            Markup.Of($"<tr>{cells.Select(cell => Markup.Of($"<td>{cell}</td>"))}</tr>\n");
        IEnumerable<Markup> head = headings.Select(heading => Markup.Of($"<th>{Label.Short(heading)}</th>"));
        return Figure("", Markup.Of($"<table><tr>{head}</tr>{rows.Select(Row)}</table>"));
    }

    /// <summary>The text of a table's cell.</summary>
    public static Markup Cell(string text) => Markup.Of($"<bdi>{Label.Short(text, 400)}</bdi>");

    private static Markup LegendEntry((string Colour, string Name) entry) =>
        Markup.Of($"<span class='{entry.Colour}'><i></i><bdi>{Label.Short(entry.Name, 40)}</bdi></span>");
}
