namespace Marginalia.Reports;

/// <summary>Lines, bands and dots on two axes. Marks are painted in the order that they are added.</summary>
internal sealed class Plot(Axis across, Axis up, double width, double height)
{
    private const double Left = 62;
    private const double Right = 16;
    private const double Top = 6;

    private readonly Markup marks = new();

    public string XTitle { get; init; } = "";

    public string YTitle { get; init; } = "";

    private double Floor => height - (XTitle.Length > 0 ? 38 : 22);

    /// <summary>Joins the points, with a gap at each that cannot be drawn.</summary>
    public void Line(string colour, IEnumerable<(double X, double Y)> points, double opacity = 1)
    {
        var path = new Markup();
        bool isJoined = false;
        foreach ((double x, double y) in points)
        {
            if (Axis.CanDraw(y))
            {
                // A stroke of no length keeps a lone point visible.
                path.Add($"{(isJoined ? "L" : "M")}{X(x)} {Y(y)}{(isJoined ? "" : "h0")}");
            }

            isJoined = Axis.CanDraw(y);
        }

        marks.Add($"<path class='line {colour}' opacity='{opacity:0.##}' d='{path}'/>");
    }

    /// <summary>Shades between two curves over the steps 0, 1, 2 and so on.</summary>
    public void Band(string colour, IReadOnlyList<(double Lower, double Upper)> intervals)
    {
        IEnumerable<Markup> outline = intervals.Select((interval, step) => (Step: step, Value: interval.Upper))
            .Concat(intervals.Select((interval, step) => (Step: step, Value: interval.Lower)).Reverse())
            .Where(point => Axis.CanDraw(point.Value))
            .Select(point => Markup.Of($"{X(point.Step)},{Y(point.Value)} "));
        marks.Add($"<polygon class='solid {colour}' opacity='.22' points='{outline}'/>");
    }

    /// <summary>The dots are the round caps of one path, which takes a fraction of the bytes of circles.</summary>
    public void Dots(string colour, IEnumerable<(double X, double Y)> points, double size, double opacity = 1)
    {
        IEnumerable<Markup> path = points.Where(point => Axis.CanDraw(point.X) && Axis.CanDraw(point.Y))
            .Select(point => Markup.Of($"M{X(point.X)} {Y(point.Y)}h0"));
        marks.Add($"<path class='dots {colour}' stroke-width='{size}' opacity='{opacity:0.##}' d='{path}'/>");
    }

    /// <summary>Tints the whole height between two places, and names the stretch where there is room.</summary>
    public void Stretch(string colour, double from, double to, string name)
    {
        double length = X(to) - X(from);
        marks.Add($"<g class='solid {colour}'><title>{name}</title>"
            + $"<rect x='{X(from)}' y='{Top}' width='{length}' height='{Floor - Top}' opacity='.25'/>"
            + $"<rect x='{X(from)}' y='{Top}' width='{length}' height='15' opacity='.6'/></g>");
        if (Label.Width(name, 11) + 2 < length)
        {
            marks.Add($"<text class='small' x='{X(from) + (length / 2)}' y='{Top + 11.5}'>{name}</text>");
        }
    }

    /// <summary>Marks a point with a short name in a ring.</summary>
    public void Pin(string colour, (double X, double Y) point, string name)
    {
        if (Axis.CanDraw(point.X) && Axis.CanDraw(point.Y))
        {
            marks.Add($"<circle class='node {colour}' cx='{X(point.X)}' cy='{Y(point.Y)}' r='11'/>"
                + $"<text class='small bold' x='{X(point.X)}' y='{Y(point.Y) + 4}'>{name}</text>");
        }
    }

    public Markup Draw(string description)
    {
        var frame = new Markup();
        foreach ((double value, string text) in up.Ticks(Math.Max(4, (int)(height / 40))))
        {
            frame.Add($"<path class='grid' d='M{Left} {Y(value)}H{width - Right}'/>"
                + $"<text class='small soft end' x='{Left - 6}' y='{Y(value) + 4}'>{text}</text>");
        }

        foreach ((double value, string text) in across.Ticks((int)(width / 70)))
        {
            frame.Add($"<path class='grid' d='M{X(value)} {Floor}v4'/>"
                + $"<text class='small soft' x='{X(value)}' y='{Floor + 16}'>{text}</text>");
        }

        frame.Add($"<path class='grid' d='M{Left} {Top}V{Floor}H{width - Right}'/>");
        if (XTitle.Length > 0)
        {
            frame.Add($"<text class='small soft' x='{(Left + width - Right) / 2}' y='{height - 4}'>{Label.Short(XTitle)}</text>");
        }

        if (YTitle.Length > 0)
        {
            frame.Add($"<text class='small soft' transform='translate(11 {(Top + Floor) / 2})rotate(-90)'>"
                + $"{Label.Short(YTitle)}</text>");
        }

        return Layout.Svg(width, height, description, Markup.Of($"{frame}{marks}"));
    }

    private double X(double value) => Left + (across.Share(value) * (width - Left - Right));

    private double Y(double value) => Floor - (up.Share(value) * (Floor - Top));
}
