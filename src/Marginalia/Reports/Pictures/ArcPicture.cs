using System.Numerics;

namespace Marginalia.Reports;

/// <summary>A dependency tree above its words, and the likely arcs that it lacks below them.</summary>
internal static class ArcPicture
{
    /// <summary>The smallest probability of an arc that is drawn although it is not in the tree.</summary>
    public const double LeastRival = 0.15;

    private const double Level = 22;

    /// <param name="sentence">The sentence with its heads.</param>
    /// <param name="tags">What to write under each word.</param>
    /// <param name="marginals">[head, child], with words counted from 1 and the root as head 0.</param>
    public static Markup Draw(DependencySentence sentence, IReadOnlyList<string> tags, double[,] marginals)
    {
        int count = sentence.Words.Count;
        string[] words = [.. sentence.Words.Select(word => Label.Short(word))];
        double[] centres = new double[count + 1];
        double width = 0;
        for (int word = 1; word <= count; word++)
        {
            double room = Math.Max(Label.Width(words[word - 1], 14), Label.Width(Label.Short(tags[word - 1]), 11)) + 14;
            centres[word] = width + (Math.Max(room, 52) / 2);
            width += Math.Max(room, 52);
        }

        (int Head, int Child)[] likely =
        [
            .. from child in Enumerable.Range(1, count)
            from head in Enumerable.Range(0, count + 1)
            where head == sentence.Heads[child - 1] ? marginals[head, child] > 0 : marginals[head, child] >= LeastRival
            select (head, child),
        ];
        ILookup<bool, (int Head, int Child)> inTree = likely.ToLookup(arc => arc.Head == sentence.Heads[arc.Child - 1]);
        (List<(int Head, int Child, int Level)> above, List<(int Head, int Child, int Level)> below) =
            (Nest(inTree[true]), Nest(inTree[false]));
        double baseline = (Level * above.Select(arc => arc.Level).DefaultIfEmpty().Max()) + 34;

        (Markup shapes, Markup labels) = (new(), new());
        void AddArc((int Head, int Child, int Level) arc, double foot, int direction, string look)
        {
            double chance = marginals[arc.Head, arc.Child];
            double reach = direction * ((Level * arc.Level) + 4);
            var end = new Complex(centres[arc.Child], foot);
            var start = new Complex(centres[arc.Head] + (8 * Math.Sign(arc.Child - arc.Head)), foot);

            // A cubic curve rises to three quarters of the height of its control points.
            var lift = new Complex(0, reach * 4 / 3);
            Complex sky = end + new Complex(0, reach - (8 * direction));
            double thickness = direction < 0 ? 1 + (1.2 * chance) : 1.1;
            Markup arrow = arc.Head == 0
                ? Graphs.Arrow(sky, sky, sky, end, thickness)
                : Graphs.Arrow(start, start + lift, end + lift, end, thickness);
            shapes.Add($"<g class='{look}'>{arrow}</g>");
            labels.Add($"<text class='small halo{(direction < 0 ? " bold" : " soft")}' "
                + $"x='{(arc.Head == 0 ? end.Real : (start.Real + end.Real) / 2)}' y='{foot + reach + 4}'>"
                + $"{(arc.Head == 0 ? "root " : "")}{100 * chance:0}</text>");
        }

        above.ForEach(arc => AddArc(arc, baseline - 17, -1, Style.OfConfidence(marginals[arc.Head, arc.Child])));
        below.ForEach(arc => AddArc(arc, baseline + 22, 1, $"{Style.Grey} dashed"));
        for (int word = 1; word <= count; word++)
        {
            string tag = tags[word - 1] == sentence.Words[word - 1] ? "" : Label.Short(tags[word - 1]);
            labels.Add($"<text class='word' x='{centres[word]}' y='{baseline}'>{words[word - 1]}</text>"
                + $"<text class='small soft' x='{centres[word]}' y='{baseline + 15}'>{tag}</text>");
        }

        double height = baseline + 22 + below.Select(arc => (Level * arc.Level) + 14).DefaultIfEmpty().Max();
        return Layout.Svg(width, height, "A dependency tree", Markup.Of($"{shapes}{labels}"));
    }

    /// <summary>Puts each arc one level over the shorter ones that it overlaps, and those of the root over all.</summary>
    private static List<(int Head, int Child, int Level)> Nest(IEnumerable<(int Head, int Child)> arcs)
    {
        List<(int Head, int Child, int Level)> placed = [];
        foreach ((int head, int child) in arcs.OrderBy(arc => arc.Head == 0 ? int.MaxValue : Math.Abs(arc.Head - arc.Child)))
        {
            (double first, double last) = head == 0 ? (child - 0.5, child + 0.5) : (Math.Min(head, child), Math.Max(head, child));
            int under = placed
                .Where(arc => arc.Head > 0 && Math.Min(arc.Head, arc.Child) < last && Math.Max(arc.Head, arc.Child) > first)
                .Select(arc => arc.Level).DefaultIfEmpty().Max();
            placed.Add((head, child, under + 1));
        }

        return placed;
    }
}
