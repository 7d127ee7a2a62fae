namespace Marginalia.Models.Treebanks;

internal static class Tune
{
    public static double Get(string name, double value) => Environment.GetEnvironmentVariable("T_" + name) is { } text
        ? double.Parse(text, System.Globalization.CultureInfo.InvariantCulture)
        : value;
}
