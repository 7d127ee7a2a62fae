namespace Marginalia.Reports;

/// <summary>A range of values that is never empty, with round ticks.</summary>
internal sealed class Axis
{
    private readonly double low;
    private readonly double high;

    /// <param name="values">What must fit. Values that cannot be drawn are left out.</param>
    /// <param name="margin">The room to leave at each end, as a share of the range.</param>
    public Axis(IEnumerable<double> values, double margin = 0.05)
    {
        double[] drawable = [.. values.Where(CanDraw).DefaultIfEmpty()];
        (low, high) = (drawable.Min(), drawable.Max());
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        double room = high - low > Math.Max(1e-12 * size, 1e-200) ? margin * (high - low) : Math.Max(0.01 * size, 1);
        (low, high) = (low - room, high + room);
    }

    /// <summary>Whether ticks stand only at whole numbers.</summary>
    public bool IsWhole { get; init; }

    /// <summary>A name for each whole value from zero, such as a date, to stand at its tick.</summary>
    public IReadOnlyList<string>? Names { get; init; }

    public static bool CanDraw(double value) => Math.Abs(value) < 1e200;

    /// <summary>Where a value lies, from 0 to 1.</summary>
    public double Share(double value) => Math.Clamp((value - low) / (high - low), 0, 1);

    /// <summary>Up to about so many multiples of 1, 2 or 5 times a power of ten.</summary>
    public IEnumerable<(double Value, string Text)> Ticks(int most)
    {
        if (Names is { Count: > 0 } names)
        {
            // Each name has room on both sides, so that none is cut off at an edge.
            int count = Math.Clamp((int)(most * 70 / (names.Max(name => Label.Width(name, 11)) + 30)), 1, names.Count);
            return Enumerable.Range(0, count).Select(tick => (int)((tick + 0.5) * names.Count / count))
                .Select(place => ((double)place, names[place]));
        }

        double least = Math.Max((high - low) / most, IsWhole ? 1 : 0);
        double power = Math.Pow(10, Math.Floor(Math.Log10(least)));
        double step = power * ((int[])[1, 2, 5, 10]).First(factor => factor * power >= least * (1 - 1e-9));
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        string format = size is < 1e-3 or >= 1e8
            ? $"0.{new string('#', (int)Math.Ceiling(Math.Log10(size / power)))}e0"
            : $"N{Math.Max(0, -(int)Math.Floor(Math.Log10(step) + 1e-9))}";
        return Enumerable.Range(0, most + 1)
            .Select(tick => (Math.Ceiling(low / step) + tick) * step)
            .TakeWhile(value => value <= high)
            .Select(value => (value, value == 0 ? "0" : value.ToString(format, null)));
    }
}
