using System.Numerics;

namespace Marginalia.Reports;

/// <summary>Nodes and arrows. Points are complex numbers, with the imaginary part running down the page.</summary>
internal static class Graphs
{
    private const double LeastShare = 0.1;
    private const int LongestName = 16;

    /// <summary>The moves that get arrows. Where states mostly stay, the ways out of them would otherwise get none.</summary>
    public static IEnumerable<(int From, int To, double Chance)> MainMoves(double[][] moves) =>
        from row in moves.Index()
        from move in row.Item.Index()
        where move.Item >= Math.Max(0.001, LeastShare * (move.Index == row.Index ? 1 : 1 - row.Item[row.Index]))
        select (row.Index, move.Index, move.Item);

    /// <summary>States on a ring, with an arrow as thick as each main move.</summary>
    public static Markup Ring(IReadOnlyList<string> states, double[][] moves)
    {
        const double Node = 16;
        string[] names = [.. states.Select(name => Label.Short(name, LongestName))];
        bool fitInside = names.All(name => Label.Width(name, 11) < (2 * Node) - 2);
        double radius = Math.Clamp(14 * names.Length, 70, 200);
        var centre = new Complex(radius + 48 + (fitInside ? 0 : names.Max(name => Label.Width(name, 11))), radius + 58);
        Complex Outward(int state) => Complex.FromPolarCoordinates(1, (Math.Tau * state / names.Length) - (Math.PI / 2));
        Complex Place(int state) => centre + (radius * Outward(state));

        var shapes = new Markup();
        foreach ((int from, int to, double chance) in MainMoves(moves))
        {
            Markup arrow;
            double thickness = 0.9 + (3.2 * chance);
            if (from == to)
            {
                Complex Beside(double turn, double distance) =>
                    Place(from) + (Outward(from) * Complex.FromPolarCoordinates(distance, turn));
                arrow = Arrow(Beside(-0.5, Node), Beside(-0.55, 48), Beside(0.55, 48), Beside(0.5, Node + 1), thickness);
            }
            else
            {
                // Each arrow bends inwards, clear of the ring, and to its own side, so the two between a pair stay apart.
                Complex middle = Place(from) + Place(to) - (2 * centre);
                Complex bend = centre + (0.38 * middle) + (0.12 * Complex.ImaginaryOne * (Place(to) - Place(from)));
                (Complex start, Complex end) = (Towards(Place(from), bend, Node), Towards(Place(to), bend, Node + 2));
                arrow = Arrow(start, (start + (2 * bend)) / 3, (end + (2 * bend)) / 3, end, thickness);
            }

            shapes.Add($"<g class='{Style.Colour(from)}' opacity='.75'>"
                + $"<title>{names[from]} → {names[to]}: {Label.Percent(chance)}</title>{arrow}</g>");
        }

        foreach ((int state, string name) in names.Index())
        {
            Complex text = Place(state) + (fitInside ? 0 : 46 * Outward(state));
            string anchor = fitInside || Math.Abs(Outward(state).Real) < 0.2 ? "" : Outward(state).Real > 0 ? " start" : " end";
            shapes.Add($"<circle class='node {Style.Colour(state)}' cx='{Place(state).Real}' cy='{Place(state).Imaginary}' "
                + $"r='{Node}'/><text class='small bold{anchor}' x='{text.Real}' y='{text.Imaginary + 4}'>{name}</text>");
        }

        return Layout.Svg(2 * centre.Real, 2 * centre.Imaginary, "The likely moves between states", shapes);
    }

    /// <summary>An acyclic graph in layers, with each node below all of its parents.</summary>
    public static Markup Layers(IReadOnlyList<(string Name, string Colour, int[] Parents)> nodes)
    {
        const double Gap = 100;
        const double Tall = 30;
        int?[] depths = new int?[nodes.Count];
        int Depth(int node) => depths[node] ??= nodes[node].Parents.Select(parent => Depth(parent) + 1).DefaultIfEmpty().Max();
        string[] names = [.. nodes.Select(node => Label.Short(node.Name, LongestName))];
        double wide = names.Max(name => Label.Width(name)) + 24;
        ILookup<int, int> layers = Enumerable.Range(0, nodes.Count).ToLookup(Depth);
        double width = ((wide + 24) * layers.Max(layer => layer.Count())) + (layers.Count > 2 ? 2 * wide : 0);
        double Slot(int node) => layers[Depth(node)].ToList().IndexOf(node) - ((layers[Depth(node)].Count() - 1) / 2.0);
        Complex Place(int node) => new((width / 2) + ((wide + 24) * Slot(node)), (Tall / 2) + 2 + (Gap * Depth(node)));

        var shapes = new Markup();
        foreach ((int child, int parent) in nodes.SelectMany((node, child) => node.Parents.Select(parent => (child, parent))))
        {
            double lean = Math.Clamp((Place(parent) - Place(child)).Real / 10, -wide / 3, wide / 3);
            Complex start = Place(parent) + new Complex(-lean, Tall / 2);
            Complex end = Place(child) + new Complex(lean, (-Tall / 2) - 2);

            // An arrow that passes a layer swings out, around the nodes there.
            var pull = new Complex(Depth(child) - Depth(parent) > 1 ? wide : 0, 0);
            shapes.Add($"<g class='{nodes[parent].Colour}'>"
                + $"{Arrow(start, (((2 * start) + end) / 3) + pull, ((start + (2 * end)) / 3) + pull, end, 1.5)}</g>");
        }

        foreach ((int node, string name) in names.Index())
        {
            (double x, double y) = (Place(node).Real, Place(node).Imaginary);
            shapes.Add($"<rect class='node {nodes[node].Colour}' x='{x - (wide / 2)}' y='{y - (Tall / 2)}' width='{wide}' "
                + $"height='{Tall}' rx='15'/><text x='{x}' y='{y + 4.5}'>{name}</text>");
        }

        return Layout.Svg(width, (Gap * (layers.Count - 1)) + Tall + 4, "The variables and their parents", shapes);
    }

    /// <summary>A cubic curve with a head at its end, in the colour of the group around it.</summary>
    public static Markup Arrow(Complex start, Complex first, Complex second, Complex end, double thickness)
    {
        Complex neck = Towards(end, second, 6 + thickness);
        Complex side = 0.5 * Complex.ImaginaryOne * (end - neck);
        return Markup.Of(
            $"<path class='line' style='stroke-width:{thickness}' d='M{At(start)}C{At(first)} {At(second)} {At(neck)}'/>"
            + $"<path class='solid' d='M{At(end)}L{At(neck + side)}L{At(neck - side)}z'/>");
    }

    private static Complex Towards(Complex from, Complex to, double distance) =>
        from + Complex.FromPolarCoordinates(distance, (to - from).Phase);

    private static Markup At(Complex point) => Markup.Of($"{point.Real} {point.Imaginary}");
}
