namespace Marginalia.Data;

/// <summary>
/// ChromHMM's binarised files: the cell type and chromosome, the names of the marks, and then a row for each bin.
/// </summary>
internal static class ChromHmm
{
    public const string Missing = "2";

    public static bool Recognises(LineReader lines)
    {
        string[][] rows = [.. lines.PreviewLines(20).Select(line => line.Trim().Split('\t'))];
        return rows is [[_, string chromosome], string[] marks, _, ..] && marks.All(NumberText.IsText)
            && rows.Skip(2).All(row => row.Length == marks.Length && row.All(cell => cell is "0" or "1" or Missing))
            && (chromosome.StartsWith("chr", StringComparison.OrdinalIgnoreCase)
                || lines.Name.Contains("_binary", StringComparison.OrdinalIgnoreCase) || marks.Length != 2);
    }

    public static TableLayout LayoutOf(RowSource source) =>
        source.Preview.Where(row => row.Length > 0).ElementAtOrDefault(1) is { } marks
        ? new(1, marks, 0, marks.Length)
        : throw new InputException(
            "The marks have no names. Put the cell type and chromosome first, and then the names.", source.Name);

    /// <summary>The chromosome.</summary>
    public static string NameOf(RowSource source) => source.Preview.First(row => row.Length > 0)[^1];
}
