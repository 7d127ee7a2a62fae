using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Parts the columns that drive a chain's transitions from those that it observes. They are found by name.</summary>
internal static class CovariateColumns
{
    /// <summary>The columns to read, where some are chosen: those and then the covariates.</summary>
    public static IReadOnlyList<string>? With(IReadOnlyList<string>? chosen, IReadOnlyList<string> covariates) =>
        chosen is null || covariates.Count == 0
            ? chosen
            : [.. chosen.Where(name => !covariates.Contains(name, StringComparer.OrdinalIgnoreCase)), .. covariates];

    /// <summary>The data without its covariates, and their names as it spells them.</summary>
    public static (SequenceData Observed, string[] Names) Split(SequenceData data, IReadOnlyList<string> covariates)
    {
        if (covariates.Count == 0)
        {
            return (data, []);
        }

        if (data.Words is not null || data.Columns.Count == 0)
        {
            throw new InputException(
                "Covariates must be named columns of a table of numbers. Give it a header, and for a column of symbols give "
                    + "--emission COLUMN=categorical.",
                data.Source);
        }

        int[] places = Places(data, covariates);
        int[] rest = [.. Enumerable.Range(0, data.Columns.Count).Except(places)];
        TrainingOptions.Require(
            rest.Length > 0 && rest.Length + places.Length == data.Columns.Count,
            "covariates",
            string.Join(',', covariates),
            "different columns, and leave one to be modelled");
        return (data.WithNumbers(Select(data, rest), [.. rest.Select(place => data.Columns[place])]),
            [.. places.Select(place => data.Columns[place])]);
    }

    /// <summary>The data without its covariates, and steps × covariates of those.</summary>
    public static (SequenceData Observed, Matrix<double> Values) Take(SequenceData data, IReadOnlyList<string> covariates)
    {
        SequenceData observed = Split(data, covariates).Observed;
        return (observed, covariates.Count == 0 ? default : Values(data, covariates));
    }

    /// <summary>steps × covariates. No move enters a sequence's first step, so only there may one be missing.</summary>
    public static Matrix<double> Values(SequenceData data, IReadOnlyList<string> covariates)
    {
        Matrix<double> values = Select(data, Places(data, covariates));
        for (int item = 0; item < data.Count; item++)
        {
            for (int place = 1; place < data.Length(item); place++)
            {
                for (int column = 0; column < values.Columns; column++)
                {
                    if (Emissions.RefuseHuge(values[data.Offsets[item] + place, column]) is not null)
                    {
                        throw data.Error(item, place, Unusable(covariates[column]));
                    }
                }
            }
        }

        return values;
    }

    public static string Unusable(string covariate) =>
        $"The covariate '{covariate}' is missing here, or too large. Fill it in, as from the row before, or cut the sequence.";

    private static int[] Places(SequenceData data, IReadOnlyList<string> covariates) =>
        [.. covariates.Select(name => ColumnFamilies.PlaceOf(name, data.Columns, data.Source))];

    private static Matrix<double> Select(SequenceData data, int[] columns) =>
        Matrix.Of(data.Numbers.Rows, columns.Length, (step, column) => data.Numbers[step, columns[column]]);
}
