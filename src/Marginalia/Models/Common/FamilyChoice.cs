using Marginalia.Distributions;
using Marginalia.Learning;
using Marginalia.Numerics;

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

        bool namesAll = Kind is null or ColumnFamilies.ByColumn && reading is { Columns: null, IgnoredColumns: null }
            && !ByColumn!.Keys.Any(name => name.All(char.IsAsciiDigit));
        return reading with { Symbols = false, Columns = namesAll ? [.. ByColumn!.Keys] : reading.Columns };
    }

    /// <summary>The families of some training data's columns.</summary>
    /// <param name="names">The columns' names, or none.</param>
    /// <param name="width">How many they are.</param>
    /// <param name="rows">All the data, in pieces.</param>
    /// <param name="source">The file, for messages.</param>
    public ColumnSet For(IReadOnlyList<string> names, int width, IEnumerable<Matrix<double>> rows, string? source)
    {
        (int Column, string Family)[] chosen = [.. (ByColumn?.ToArray() ?? [])
            .Select(pair => (ColumnFamilies.PlaceOf(pair.Key, names, width, source), ChoiceNames.Of(pair.Value)))];
        TrainingOptions.Require(
            chosen.DistinctBy(pair => pair.Column).Count() == chosen.Length, "A column", "given two families", "one for each");
        return ColumnFamilies.Choose(chosen, Rest!, width, rows);
    }
}
