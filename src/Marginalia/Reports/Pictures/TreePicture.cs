namespace Marginalia.Reports;

/// <summary>A constituency tree over its words, with each span coloured by its probability.</summary>
internal static class TreePicture
{
    private const double Level = 38;
    private const double Tall = 20;
    private const int LongestLabel = 14;

    /// <param name="tree">The tree.</param>
    /// <param name="marginals">[start, end], or null if the grammar has no tree for the sentence.</param>
    public static Markup Draw(Tree tree, double[,]? marginals)
    {
        // Children come after their parents here, so going backwards places them first.
        List<(Tree Node, int Start, int End)> spans = tree.Spans();
        double? Chance(int start, int end) => end - start > 1 ? marginals?[start, end] : null;
        string Figure(int start, int end) => Chance(start, end) is { } chance ? $" {100 * chance:0}" : "";
        double PillWidth((Tree Node, int Start, int End) span) =>
            Label.Width(Label.Short(span.Node.Label, LongestLabel) + Figure(span.Start, span.End), 11) + 14;

        // A word's column has room for the word, and for every label that stands over it alone.
        double[] edges = new double[spans[0].End + 1];
        foreach (var over in spans.Where(span => span.End - span.Start == 1).GroupBy(span => span.Start))
        {
            double room = over.Max(span => Math.Max(PillWidth(span) - 8, Label.Width(Label.Short(span.Node.Word ?? ""), 14)));
            edges[over.Key + 1] = edges[over.Key] + Math.Max(room + 10, 42);
        }

        Dictionary<Tree, (double X, int Height)> places = [];
        foreach ((Tree node, int start, int end) in Enumerable.Reverse(spans))
        {
            places[node] = node.Children.Count == 0
                ? ((edges[start] + edges[end]) / 2, 0)
                : ((places[node.Children[0]].X + places[node.Children[^1]].X) / 2,
                    node.Children.Max(child => places[child].Height) + 1);
        }

        double floor = (Level * places[tree].Height) + (Tall / 2) + 2;
        double YOf(Tree node) => floor - (Level * places[node].Height);
        (Markup branches, Markup labels) = (new(), new());
        foreach ((Tree node, int start, int end) span in spans)
        {
            (double x, double y) = (places[span.node].X, YOf(span.node));
            string label = Label.Short(span.node.Label, LongestLabel);
            if (span.node.Word is { } word)
            {
                labels.Add($"<text class='small soft' x='{x}' y='{y + 4}'>{label}</text>"
                    + $"<text class='word' x='{x}' y='{y + 22}'>{Label.Short(word)}</text>");
                continue;
            }

            // Each branch stays over its own child's words, so no two cross.
            string colour = Style.OfConfidence(Chance(span.start, span.end));
            IEnumerable<Markup> strokes = span.node.Children.Select(child => Markup.Of(
                $"M{x} {y + (Tall / 2)}L{places[child].X} {y + Level - (Tall / 2)}V{YOf(child) - (Tall / 2)}"));
            branches.Add($"<path class='line {colour}' d='{strokes}'/>");
            labels.Add($"<rect class='node {colour}' x='{x - (PillWidth(span) / 2)}' y='{y - (Tall / 2)}' "
                + $"width='{PillWidth(span)}' height='{Tall}' rx='10'/><text class='small' x='{x}' y='{y + 4}'>"
                + $"<tspan class='bold'>{label}</tspan>{Figure(span.start, span.end)}</text>");
        }

        double left = spans.Min(span => Math.Min(0, places[span.Node].X - (PillWidth(span) / 2) - 1));
        double right = spans.Max(span => Math.Max(edges[^1], places[span.Node].X + (PillWidth(span) / 2) + 1));
        return Layout.Svg(
            right - left, floor + 30, "A tree", Markup.Of($"<g transform='translate({0 - left})'>{branches}{labels}</g>"));
    }
}
