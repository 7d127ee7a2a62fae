namespace Marginalia.Reports;

/// <summary>One self-contained page of titled sections. It is well-formed as XML too.</summary>
internal sealed class Page(string kind, string modelName, string? dataName)
{
    private readonly List<(string Title, string Caption, Markup Body)> sections = [];

    public IEnumerable<string> Titles => sections.Select(section => section.Title);

    // Even if a word did become markup, it could neither run nor load anything.
    private static Markup Policy =>
        Markup.Of($"default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'");

    /// <param name="title">The heading, and the section's entry in the list of contents.</param>
    /// <param name="caption">How to read the section, and what it leaves out.</param>
    /// <param name="body">The pictures.</param>
    public void Add(string title, string caption, params IEnumerable<Markup> body) =>
        sections.Add((title, caption, Markup.Join(body)));

    public override string ToString()
    {
        IEnumerable<Markup> links = sections.Select(section => Markup.Of($"<a href='#{Id(section.Title)}'>{section.Title}</a>"));
        IEnumerable<Markup> parts = sections.Select(section => Markup.Of($"""
            <section id='{Id(section.Title)}'><h2>{section.Title}</h2><p class='caption'>{section.Caption}</p>
            {section.Body}
            </section>

            """));
        Markup on = dataName is null ? new() : Markup.Of($" on <bdi>{Label.Short(dataName, 80)}</bdi>");
        Markup page = Markup.Of($"""
            <!DOCTYPE html>
            <html lang='en'>
            <head>
            <meta charset='utf-8'/>
            <meta http-equiv='Content-Security-Policy' content="{Policy}"/>
            <meta name='viewport' content='width=device-width, initial-scale=1'/>
            <title>{modelName} · {kind}</title>
            <style>
            {Style.Sheet}
            </style>
            </head>
            <body>
            <header><p class='brand'>Marginalia report</p><h1>{kind}</h1>
            <p class='caption'><bdi>{Label.Short(modelName, 80)}</bdi>{on}</p>
            <nav>{links}</nav></header>
            <main>
            {parts}</main>
            </body>
            </html>

            """);
        return page.ToString();
    }

    private static string Id(string title) => title.ToLowerInvariant().Replace(' ', '-');
}
