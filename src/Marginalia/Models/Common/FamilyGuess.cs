using Marginalia.Data;

namespace Marginalia.Models.Common;

/// <summary>Adds a family that was guessed from the values to the account of the data, with any doubt about it.</summary>
internal static class FamilyGuess
{
    private const int MostCodes = 12;
    private const int RowsToCheck = 2000;
    private const int ColumnsToCheck = 50;

    /// <param name="data">The account, if the data came from a file.</param>
    /// <param name="family">The family's name.</param>
    /// <param name="rows">The rows of numbers, of which only the first are looked at.</param>
    public static DataSummary? Note(DataSummary? data, string family, IEnumerable<double[]> rows)
    {
        double[][] first = family == "poisson" ? [.. rows.Where(row => row.Length > 0).Take(RowsToCheck)] : [];
        string[] coded = [.. (data?.Columns ?? []).Take(first.Length == 0 ? 0 : Math.Min(ColumnsToCheck, first[0].Length))
            .Where((_, column) => AreCodes([.. first.Select(row => row[column]).Where(double.IsFinite)]))];
        string warning =
            $"The whole numbers in {ReadLog.List(coded)} are taken for Poisson counts, but look like codes or ratings. "
            + "If they are, give --emission categorical.";
        return data?.With(new("family", family, "--emission"), coded.Length > 0 ? [warning] : []);
    }

    /// <summary>
    /// Codes keep within a short range, outside which counts with their mean would have fallen several times; and counts
    /// from several states would spread further still.
    /// </summary>
    private static bool AreCodes(double[] values)
    {
        if (values.Length == 0 || values.Max() > MostCodes || values.Max() < 2)
        {
            return false;
        }

        (double mean, double least, double most) = (values.Average(), values.Min(), values.Max());
        double inside = 0;
        double chance = Math.Exp(-mean);
        for (int count = 0; count <= most; count++)
        {
            inside += count >= least ? chance : 0;
            chance *= mean / (count + 1);
        }

        return (1 - inside) * values.Length >= 4;
    }
}
