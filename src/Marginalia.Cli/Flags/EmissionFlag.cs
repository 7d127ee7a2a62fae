namespace Marginalia.Cli.Flags;

/// <summary><c>--emission</c>: one family for the whole row, or families for columns, as in step=gamma,turn=von-mises.</summary>
internal static class EmissionFlag
{
    /// <param name="families">Those that the kind has.</param>
    public static Flag<string?> Of<TFamily>(IEnumerable<TFamily> families)
        where TFamily : struct, Enum => Flag.Text(
            "--emission",
            "FAMILY",
            $"{List(families)}; by default guessed from the data. Or a family for each column, as COLUMN=FAMILY,…");

    /// <summary>The family that is given without a column, if there is one, and those of the columns.</summary>
    public static (TFamily? Whole, Dictionary<string, EmissionKind>? ByColumn) Parse<TFamily>(string text)
        where TFamily : struct, Enum
    {
        TFamily? whole = null;
        Dictionary<string, EmissionKind>? byColumn = null;
        foreach (string part in text.Split(',', StringSplitOptions.TrimEntries))
        {
            int sign = part.LastIndexOf('=');
            bool isNew =
                sign < 0 ? whole is null : (byColumn ??= []).TryAdd(part[..sign].Trim(), Named<EmissionKind>(part[(sign + 1)..]));
            TrainingOptions.Require(isNew, "emission", text, "one family for each column, and at most one for the rest");
            whole = sign < 0 ? Named<TFamily>(part) : whole;
        }

        return (whole, byColumn);
    }

    private static TFamily Named<TFamily>(string name)
        where TFamily : struct, Enum
    {
        string plain = name.Trim().Replace("-", "", StringComparison.Ordinal);
        TFamily[] all = Enum.GetValues<TFamily>();
        int place = Array.FindIndex(all, family => family.ToString().Equals(plain, StringComparison.OrdinalIgnoreCase));
        return place >= 0
            ? all[place]
            : throw new InputException($"'{name}' in --emission is no family. Give one of {List(all)}.");
    }

    private static string List<TFamily>(IEnumerable<TFamily> families)
        where TFamily : struct, Enum => string.Join(", ", families.Select(ChoiceNames.Of).Except(["custom", "by-column"]));
}
