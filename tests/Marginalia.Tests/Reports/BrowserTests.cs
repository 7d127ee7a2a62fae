using System.Diagnostics;
using System.Net;
using System.Text.Json;
using System.Text.RegularExpressions;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Reports;

/// <summary>Opens reports in headless Chromium, in the frames of a local page whose script measures them.</summary>
public sealed partial class BrowserTests : IDisposable
{
    private const string Measure = """
        onload = () => document.getElementById('results').textContent = JSON.stringify(
          [...document.querySelectorAll('iframe')].map(({ contentDocument: page, contentWindow: view }) => {
            const all = selector => [...page.querySelectorAll(selector)];
            const isInside = (inner, outer) => inner.left > outer.left - 2 && inner.right < outer.right + 2
              && inner.top > outer.top - 2 && inner.bottom < outer.bottom + 2;
            return {
              title: page.title,
              scripts: page.scripts.length,
              text: page.querySelector('main').textContent,
              pictures: all('svg').filter(svg => svg.getBBox().width > 20 && svg.getBBox().height > 10).length,
              cards: all('.card').filter(card => view.getComputedStyle(card).borderTopWidth === '3px').length,
              unpainted: all('.solid').filter(shape => view.getComputedStyle(shape).fill === 'rgb(0, 0, 0)').length,
              clipped: all('text').filter(text => text.textContent
                && !isInside(text.getBoundingClientRect(), text.ownerSVGElement.getBoundingClientRect()))
                .map(text => text.textContent),
            };
          }));
        """;

    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [SkippableFact]
    public void HostileWordsStayTextAndPicturesRender()
    {
        string browser = FindChromium();
        List<(string Html, int Pictures, int Cards)> pages = [];
        foreach ((string name, string word) in Pages.Showing)
        {
            var page = Pages.WriteHostile(files, name, word);
            string html = File.ReadAllText(files.PathOf("hostile.html"));
            pages.Add((html, page.Descendants("svg").Count(), page.OfClass("card").Count()));
        }

        // A last page has a real script put into it, which the policy must stop.
        string tampered = pages[0].Html.Replace("</main>", "<script>document.title = 'ran'</script></main>");
        JsonElement[] results = Open(browser, [.. pages.Select(page => page.Html), tampered]);
        Assert.Equal(pages.Count + 1, results.Length);
        foreach (((_, int pictures, int cards), JsonElement result) in pages.Zip(results))
        {
            Assert.Equal(0, result.GetProperty("scripts").GetInt32());
            Assert.Contains(Pages.Hostile, result.GetProperty("text").GetString());
            Assert.Equal((pictures, cards), (result.GetProperty("pictures").GetInt32(), result.GetProperty("cards").GetInt32()));
            Assert.Equal(0, result.GetProperty("unpainted").GetInt32());
            Assert.Empty(result.GetProperty("clipped").EnumerateArray().Select(text => text.GetString()));
        }

        Assert.Equal(1, results[^1].GetProperty("scripts").GetInt32());
        Assert.Equal(results[0].GetProperty("title").GetString(), results[^1].GetProperty("title").GetString());
    }

    private static string FindChromium()
    {
        string? found = (
            from folder in (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            from name in (string[])["chromium", "chromium-browser", "google-chrome"]
            select Path.Combine(folder, name)).FirstOrDefault(File.Exists);
        Skip.If(found is null, "Install Chromium, and put it on PATH.");
        return found;
    }

    [GeneratedRegex("<pre id=\"results\">([^<]+)</pre>")]
    private static partial Regex Results();

    private JsonElement[] Open(string browser, IEnumerable<string> pages)
    {
        string frames =
            string.Concat(pages.Select(page => $"<iframe width=1100 srcdoc=\"{WebUtility.HtmlEncode(page)}\"></iframe>"));
        string harness = files.Write(
            "harness.html", $"<!DOCTYPE html><meta charset=utf-8><pre id=results></pre><script>{Measure}</script>{frames}");
        string[] flags =
        [
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", $"--user-data-dir={files.PathOf("profile")}", "--dump-dom",

            // Chromium does not start as root with its sandbox on.
            .. !OperatingSystem.IsWindows() && Environment.IsPrivilegedProcess ? (string[])["--no-sandbox"] : [],
            new Uri(harness).AbsoluteUri,
        ];
        using Process process = Process.Start(new ProcessStartInfo(browser, flags)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        ToolRun run = ToolRun.Finish(process);
        Match results = Results().Match(run.Output);
        Assert.True(results.Success, run.Error);
        return [.. JsonElement.Parse(WebUtility.HtmlDecode(results.Groups[1].Value)).EnumerateArray()];
    }
}
