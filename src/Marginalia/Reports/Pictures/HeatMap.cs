namespace Marginalia.Reports;

/// <summary>A table of shaded cells, which shrink as columns are added. Each tells its value when pointed at.</summary>
/// <param name="rows">The rows' names.</param>
/// <param name="columns">The columns' names.</param>
/// <param name="value">The entry at a row and a column.</param>
internal sealed class HeatMap(IReadOnlyList<string> rows, IReadOnlyList<string> columns, Func<int, int, double> value)
{
    public const string KeyToMeans = "Green marks a column's high values.";

    private const int MostRows = 100;
    private const int MostColumns = 128;
    private const int LongestName = 20;
    private const double Faintest = 0.03;

    /// <summary>How strong a cell is, from -1 to 1. By default it is the square root of a probability.</summary>
    public Func<int, int, double>? Shade { get; init; }

    /// <summary>The probability that is shaded fully.</summary>
    public double Darkest { get; init; } = 1;

    /// <summary>A colour class for each row, shown as a dot beside its name.</summary>
    public Func<int, string>? RowColour { get; init; }

    /// <summary>Which cells get a frame.</summary>
    public Func<int, int, bool>? IsChosen { get; init; }

    /// <summary>The width that the cells should keep within.</summary>
    public double Room { get; init; } = 900;

    /// <summary>A map of numbers of either sign, on one scale.</summary>
    public static HeatMap Signed(IReadOnlyList<string> rows, IReadOnlyList<string> columns, double[][] values)
    {
        double most = values.SelectMany(row => row).Select(Math.Abs).Append(double.Epsilon).Max();
        return new(rows, columns, (row, column) => values[row][column]) { Shade = (row, column) => values[row][column] / most };
    }

    /// <summary>The means of coloured states or clusters. Columns have their own units, and so their own scales.</summary>
    public static HeatMap OfMeans(IReadOnlyList<string> rows, IReadOnlyList<string> columns, double[][] means)
    {
        bool areChances = means.All(row => row.All(mean => mean is >= 0 and <= 1));
        Axis[] scales = [.. columns.Take(MostColumns).Select((_, column) => new Axis(means.Select(row => row[column]), 0))];
        return new(rows, columns, (row, column) => means[row][column])
        {
            Shade = (row, column) => areChances ? means[row][column] : (1.4 * scales[column].Share(means[row][column])) - 0.7,
            RowColour = Style.Colour,
        };
    }

    public Markup Draw(string description)
    {
        string[] down = [.. rows.Take(MostRows).Select(name => Label.Short(name, LongestName))];
        string[] along = [.. columns.Take(MostColumns).Select(name => Label.Short(name, LongestName))];
        double longest = along.Max(name => Label.Width(name, 11));
        double widest = Shade is null ? 34 : Math.Clamp(longest + 6, 58, 110);
        double cell = Math.Clamp(Math.Floor(Room / along.Length), 7, widest);
        double tall = Math.Clamp(cell, 14, Shade is null ? 34 : 28);
        bool isSlanted = longest > cell - 2;
        double left = down.Max(name => Label.Width(name, 11)) + (RowColour is null ? 8 : 22);
        double top = isSlanted ? (0.77 * longest) + 16 : 18;

        var shapes = new Markup();
        foreach ((int column, string name) in along.Index().Where(column => column.Index % (int)Math.Ceiling(14 / cell) == 0))
        {
            shapes.Add($"<text class='small{(isSlanted ? " start" : "")}' transform='translate({left + ((column + 0.5) * cell)} "
                + $"{top - 6})rotate({(isSlanted ? -50 : 0)})'>{name}</text>");
        }

        shapes.Add($"<rect class='solid grey' opacity='.08' x='{left}' y='{top}' width='{cell * along.Length}' "
            + $"height='{tall * down.Length}' rx='3'/>");
        foreach ((int row, string name) in down.Index())
        {
            double y = top + (row * tall);
            double end = left - (RowColour is null ? 6 : 20);
            shapes.Add($"<text class='small end' x='{end}' y='{y + (tall / 2) + 4}'>{name}</text>");
            if (RowColour is not null)
            {
                shapes.Add($"<circle class='solid {RowColour(row)}' cx='{left - 10}' cy='{y + (tall / 2)}' r='5'/>");
            }

            for (int column = 0; column < along.Length; column++)
            {
                AddCell(shapes, (row, column), $"{name}, {along[column]}", (left + (column * cell), y, cell, tall));
            }
        }

        double width = left + (cell * along.Length) + (isSlanted ? 0.65 * longest : 0) + 2;
        Markup picture = Layout.Svg(width, top + (tall * down.Length) + 2, description, shapes);
        string part = $"The first {down.Length} × {along.Length} of {rows.Count:N0} × {columns.Count:N0}.";
        return down.Length < rows.Count || along.Length < columns.Count
            ? Markup.Of($"{picture}<p class='caption'>{part}</p>")
            : picture;
    }

    private void AddCell(Markup shapes, (int Row, int Column) at, string name, (double X, double Y, double Wide, double Tall) box)
    {
        double entry = value(at.Row, at.Column);
        double shade = Shade?.Invoke(at.Row, at.Column) ?? Math.Sqrt(entry / Darkest);
        string text = Shade is null ? Label.Percent(entry) : Label.Number(entry);
        Markup place = Markup.Of($"x='{box.X + 0.5}' y='{box.Y + 0.5}' width='{box.Wide - 1}' height='{box.Tall - 1}' rx='2'");
        if (Math.Abs(shade) >= Faintest)
        {
            string colour = Shade is null ? "" : shade < 0 ? " low" : " high";
            shapes.Add($"<rect class='solid{colour}' opacity='{Math.Min(1, Math.Abs(shade)):.##}' {place}>"
                + $"<title>{name}: {text}</title></rect>");
        }

        if (IsChosen?.Invoke(at.Row, at.Column) == true)
        {
            shapes.Add($"<rect class='chosen' {place}/>");
        }

        string written = Shade is not null ? text : entry >= 0.045 ? $"{100 * entry:0}" : "";
        if (written.Length > 0 && Label.Width(written, 11) < box.Wide && box.Wide >= (Shade is null ? 22 : 44))
        {
            shapes.Add($"<text class='small{(shade > 0.75 ? " white" : "")}' x='{box.X + (box.Wide / 2)}' "
                + $"y='{box.Y + (box.Tall / 2) + 4}'>{written}</text>");
        }
    }
}
