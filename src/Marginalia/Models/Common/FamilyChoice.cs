using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Common;

/// <summary>The families that a chain's or a mixture's options give to columns.</summary>
/// <param name="Kind">The name of the options' own family, if they have one.</param>
/// <param name="ByColumn">The families of some columns, by name or number.</param>
internal sealed record FamilyChoice(string? Kind, IReadOnlyDictionary<string, EmissionKind>? ByColumn)
{
    public const string NoConjugate = "a family with a conjugate prior for this method. "
        + "The gamma, von Mises and Student's t families have none, and are trained by EM, in an hmm, hsmm, hhmm or mixture";

    public bool IsByColumn => ByColumn?.Count > 0;

    private ColumnFamily? Rest => ColumnFamilies.Named(Kind is null or ColumnFamilies.ByColumn ? "gaussian" : Kind);

    public void Check()
    {
        TrainingOptions.Require(
            IsByColumn || Kind != ColumnFamilies.ByColumn, "emission", Kind,
                "a family for each column, as in step=gamma,turn=von-mises");
        TrainingOptions.Require(!IsByColumn || Rest is not null, "emission", Kind, $"one of {ColumnFamilies.Names} beside them");
        foreach ((string column, EmissionKind kind) in ByColumn?.ToArray() ?? [])
        {
            string name = ChoiceNames.Of(kind);
            TrainingOptions.Require(
                ColumnFamilies.Named(name) is not null, $"The family of '{column}'", name, $"one of {ColumnFamilies.Names}");
        }
    }

    /// <summary>How to read the training data. If no other option speaks of columns, only those with a family are read.</summary>
    public ReadOptions Complete(ReadOptions reading)
    {
        if (!IsByColumn)
        {
            return reading;
        }

        bool namesAll = Kind is null or ColumnFamilies.ByColumn && reading is { Columns: null, IgnoredColumns: null };
        IEnumerable<string> categorical = ByColumn!.Keys.Where(column => ByColumn[column] == EmissionKind.Categorical);
        return reading with
        {
            Symbols = false,
            Columns = namesAll ? [.. ByColumn.Keys] : reading.Columns,
            CellCoder = reading.CellCoder ?? CategoryCodes.ByColumn(categorical.Select(column => (column, new CategoryCodes()))),
        };
    }

    /// <summary>The families of some training data's columns.</summary>
    /// <param name="names">The columns' names, or none.</param>
    /// <param name="width">How many they are.</param>
    /// <param name="rows">All the data, in pieces.</param>
    /// <param name="origin">How it was read, if it came from a file.</param>
    public ColumnSet For(IReadOnlyList<string> names, int width, IEnumerable<Matrix<double>> rows, DataOrigin? origin)
    {
        names = Named(names, origin?.Reading, width);
        (int Column, ColumnFamily? Family)[] chosen = [.. (ByColumn?.ToArray() ?? [])
            .Select(pair =>
                (ColumnFamilies.PlaceOf(pair.Key, names, origin?.Name), ColumnFamilies.Named(ChoiceNames.Of(pair.Value))))];
        TrainingOptions.Require(
            chosen.DistinctBy(pair => pair.Column).Count() == chosen.Length, "A column", "given two families", "one for each");
        ColumnFamily FamilyOf(string name, int column)
        {
            ColumnFamily family = Array.Find(chosen, pair => pair.Column == column).Family ?? Rest!;
            return family is CategoricalColumn && origin?.Options.CellCoder?.Invoke(name) is { } coder
                ? new CategoricalColumn([]) { Words = coder.Words }
                : family;
        }

        return ColumnFamilies.Choose([.. names.Select(FamilyOf)], rows);
    }

    /// <summary>Adds the words of a model's categorical columns to the options for reading a later file.</summary>
    public static ReadOptions WithWords(ReadOptions reading, ColumnSet? set, IReadOnlyList<string> names)
    {
        (string, CategoryCodes)[] coders =
        [
            .. from column in set?.Families.Zip(Named(names, reading.Remembered, set.Count)) ?? []
            let coder = (column.First as CategoricalColumn)?.Coder
            where coder is not null
            select (column.Second, coder),
        ];
        return coders.Length == 0 ? reading : reading with { CellCoder = CategoryCodes.ByColumn(coders) };
    }

    /// <summary>A line for a model's outline, if its columns have families of their own.</summary>
    public static IEnumerable<Fact> Outline(ColumnSet? set, IReadOnlyList<string> names, ModelFile file)
    {
        static string Show(ColumnFamily family) => family is CategoricalColumn { Codes: var codes }
            ? "categorical (" + string.Join(' ', codes.Select(code => Invariant($"{family.Spell(code)}"))) + ")"
            : family.Name;
        if (set is not null && file.Properties["column_families"] is { } list)
        {
            IEnumerable<string> parts =
                Named(names, null, set.Count).Zip(set.Families, (name, family) => $"{name}={Show(family)}");
            yield return new("column_families", list.DeepClone(), string.Join(", ", parts));
        }
    }

    /// <summary>Columns without a header go by their numbers in the file, or else in the data.</summary>
    private static IReadOnlyList<string> Named(IReadOnlyList<string> names, RememberedReading? reading, int width) =>
        names.Count > 0 ? names
        : reading?.Columns is { } numbers && numbers.Count == width ? numbers
        : [.. Enumerable.Range(1, width).Select(number => Invariant($"{number}"))];
}
