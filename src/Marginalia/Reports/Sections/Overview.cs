using System.Text.Json.Nodes;

namespace Marginalia.Reports;

/// <summary>What every kind has: an outline, and the learning curve.</summary>
internal static class Overview
{
    private const int MostPoints = 400;
    private const int MostOptions = 100;

    public static void Add(Page page, Model model)
    {
        IEnumerable<Markup> options = (model.File.Properties["options"] as JsonObject ?? [])
            .Where(option => option.Value is JsonValue).Take(MostOptions).Select(option => Fact(option.Key, $"{option.Value}"));
        Markup details = options.Any()
            ? Markup.Of($"<details><summary>Training options</summary><dl>{options}</dl></details>")
            : new();
        page.Add("Outline", "", Markup.Of($"<dl>{Facts(model)}</dl>{details}"));
        AddCurve(page, model.File.Properties["history"] as JsonArray ?? []);
    }

    /// <summary>The single values of the model's outline.</summary>
    private static IEnumerable<Markup> Facts(Model model)
    {
        int words =
            model is DependencyModel or Aligner ? 0 : model.KnownWords?.Count ?? (model as ComponentModel)?.Vocabulary.Count ?? 0;
        return model.Facts.Where(fact => fact.Value is JsonValue)
            .Select(fact => Fact(fact.Key == "components" && model is not Mfa ? "in use" : fact.Key, fact.Text))
            .Concat(words > 0 ? [Fact("vocabulary", $"{words:N0}")] : []);
    }

    private static Markup Fact(string name, string value) =>
        Markup.Of($"<div><dt>{Label.Short(name.Replace('_', ' '), 40)}</dt><dd>{Label.Short(value, 60)}</dd></div>");

    private static void AddCurve(Page page, JsonArray history)
    {
        // Tables may be written by hand, so a check that lacks a number is passed over.
        static double Number(JsonNode? check, string key) =>
            (check as JsonObject)?[key] is JsonValue value && value.TryGetValue(out double number) ? number : double.NaN;
        (double X, double Y)[] Series(string key) => [.. history
            .Select(check => (X: Number(check, "steps"), Y: Number(check, key)))
            .Where(point => Axis.CanDraw(point.X) && Axis.CanDraw(point.Y))];

        (string Name, (double X, double Y)[] Points)[] curves =
            [("Training objective", Series("objective")), ("Validation perplexity", Series("valid_perplexity"))];
        curves = [.. curves.Where(curve => curve.Points.Length > 0)];
        if (curves.Length == 0)
        {
            page.Add("Learning curve", "The model's file records no training.");
        }
        else if (curves.All(curve => IsFlat(curve.Points)))
        {
            IEnumerable<Markup> facts = curves.Select(curve => Fact(curve.Name, $"{curve.Points[0].Y:G5}"));
            string caption = curves[0].Points is [var only]
                ? $"Training made one check, at step {only.X:N0}."
                : "The search for a start had already found the fit, so the later steps changed nothing.";
            page.Add("Learning curve", caption, Markup.Of($"<dl>{facts}</dl>"));
        }
        else
        {
            double width = curves.Length > 1 ? 490 : 1020;
            page.Add(
                "Learning curve",
                $"A point for each check. A higher objective is better{(curves.Length > 1 ? ", and a lower perplexity" : "")}.",
                Layout.Flow(curves.Select((curve, place) => Curve(curve.Name, curve.Points, place, width))));
        }
    }

    private static bool IsFlat((double X, double Y)[] points) =>
        points.All(point => Math.Abs(point.Y - points[0].Y) <= 1e-6 * Math.Abs(point.Y));

    private static Markup Curve(string name, (double X, double Y)[] all, int place, double width)
    {
        int stride = (all.Length + MostPoints - 1) / MostPoints;
        (double X, double Y)[] points = [.. all.Where((_, index) => index % stride == 0 || index == all.Length - 1)];
        var steps = new Axis(points.Select(point => point.X), margin: 0.02) { IsWhole = true };
        var plot = new Plot(steps, new Axis(points.Select(point => point.Y)), width, 210) { XTitle = "steps" };
        plot.Line(Style.Colour(place), points);
        plot.Dots(Style.Colour(place), points.Length <= 40 ? points : [points[^1]], size: 6);
        return Layout.Figure($"{name}, ending at {all[^1].Y:G5}", plot.Draw(name));
    }
}
