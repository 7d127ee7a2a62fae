using Marginalia.Distributions;

namespace Marginalia.Models.Common;

/// <summary>What is doubtful about a fitted model, as warnings with their remedies.</summary>
/// <param name="Part">What the model is made of: "state" or "cluster".</param>
/// <param name="Size">How many it has.</param>
internal sealed record FitDoubts(string Part, int Size)
{
    private const int MostNamed = 5;

    /// <param name="most">The limit on a size that training chose, or null if it was given.</param>
    /// <param name="flag">The flag that raises it.</param>
    public IEnumerable<string> OfLimit(int? most, string flag) => Size >= most && most > 1
        ? [Invariant($"The search ended at its limit of {most} {Part}s, and more may fit better. Raise {flag}, or try another ")
            + "family if the data has trends or heavy tails that these only imitate."]
        : [];

    /// <param name="emissions">The model's densities.</param>
    /// <param name="floors">The columns' floors from their resolutions.</param>
    /// <param name="variances">The columns' variances in the training data, which are zero for those that never change.</param>
    /// <param name="columns">Their names, if they have any.</param>
    public IEnumerable<string> OfCollapse(
        Emissions emissions, double[] floors, double[] variances, IReadOnlyList<string>? columns)
    {
        string NameOf(int column) => columns?.Count > column ? $"'{columns[column]}'" : Invariant($"{column + 1}");
        string[] places =
        [
            .. emissions.Collapsed(floors, variances).DistinctBy(place => place.State)
                .Select(place => Invariant($"{Part} {place.State} in column {NameOf(place.Column)}")),
        ];
        string more = places.Length > MostNamed ? Invariant($", and {places.Length - MostNamed} more") : "";
        return places.Length == 0
            ? []
            : [$"A variance has collapsed to its floor: {string.Join(", ", places.Take(MostNamed))}{more}. "
                + $"Such a {Part} sits on a repeated value, a few outliers or columns that determine each other. "
                + $"Check those, or use fewer {Part}s."];
    }

    /// <summary>For a size that BIC chose among full covariances.</summary>
    public IEnumerable<string> OfFewRows(int rows, int columns, string otherKind) =>
        columns >= 5 && rows < (Size + 1.0) * columns * (columns + 3)
            ? [Invariant(
                $"{rows:N0} rows are few for full covariances of {columns} columns, so BIC may have chosen too few {Part}s. ")
                + $"Compare --emission diagonal-gaussian, or {otherKind}."]
            : [];
}
