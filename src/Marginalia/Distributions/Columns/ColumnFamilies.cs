using System.Text.Json;
using System.Text.Json.Nodes;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>The families of one column by name, and how options and model files give one to each column.</summary>
internal static class ColumnFamilies
{
    /// <summary>The kind of emission whose columns each name their own family.</summary>
    public const string ByColumn = "by-column";

    // A new family is a class in this folder, an entry here, and its name in EmissionKind and ClusterFamily.
    private static readonly ColumnFamily[] Known =
    [
        new NormalColumn(), new BernoulliColumn(), new PoissonColumn(), new CategoricalColumn([]), new GammaColumn(),
        new VonMisesColumn(inDegrees: false), new VonMisesColumn(inDegrees: true), new StudentColumn(),
    ];

    public static string Names => string.Join(", ", Known.Select(family => family.Name));

    public static IEnumerable<string> TableNames =>
        Known.SelectMany(family => family.Tables).Append(CategoricalColumn.Chances).Select(table => table.Name).Distinct();

    /// <summary>The family for one column, or null if the name is not that of one.</summary>
    public static ColumnFamily? Named(string? name) =>
        name is "diagonal-gaussian" or "spherical-gaussian" ? Known[0] : Array.Find(Known, family => family.Name == name);

    /// <summary>The family that a kind of emission gives every column, or null if its columns are not so independent.</summary>
    public static ColumnFamily? OfEvery(string kind) => kind is "gaussian" or "categorical" ? null : Named(kind);

    /// <summary>The name of the family whose first table a file has, or null.</summary>
    public static string? Guess(ModelFile file) =>
        Known.Skip(1).FirstOrDefault(family => family.Parameters > 0 && file.Tables.ContainsKey(family.Tables[0].Name))?.Name;

    /// <summary>The place of a column among the names of those that were read.</summary>
    public static int PlaceOf(string column, IReadOnlyList<string> names, string? source)
    {
        string[] all = [.. names];
        int place = Array.IndexOf(all, column) is >= 0 and int exact
            ? exact
            : Array.FindIndex(all, name => name.Equals(column, StringComparison.OrdinalIgnoreCase));
        return place >= 0 ? place : throw new InputException(
            $"No column of numbers named '{column}' was read. Give one of {string.Join(", ", all.Take(50))}.", source);
    }

    /// <summary>The columns' families, fitted to what the training data holds, such as its categories.</summary>
    /// <param name="families">One for each column.</param>
    /// <param name="rows">All the data, in pieces.</param>
    public static ColumnSet Choose(ColumnFamily[] families, IEnumerable<Matrix<double>> rows)
    {
        HashSet<double>[] noted = [.. families.Select(_ => new HashSet<double>())];
        foreach (Matrix<double> piece in rows)
        {
            for (int row = 0; row < piece.Rows; row++)
            {
                for (int column = 0; column < families.Length; column++)
                {
                    if (families[column].Notes(piece[row, column]) && noted[column].Count <= CategoricalColumn.MostCategories)
                    {
                        noted[column].Add(piece[row, column]);
                    }
                }
            }
        }

        return new(families.Select((family, column) =>
            family is not CategoricalColumn || noted[column].Count is > 0 and <= CategoricalColumn.MostCategories
                ? family.For([.. noted[column].Order()])
                : throw new InputException(
                    Invariant($"Column {column + 1} of those that are modelled has no categories, or over ")
                        + Invariant($"{CategoricalColumn.MostCategories:N0}. Give it another family, or leave it out."))));
    }

    /// <summary>The columns of a file whose kind of emission is this, or null if they are not independent.</summary>
    public static ColumnSet? Read(ModelFile file, string kind)
    {
        if (kind != ByColumn)
        {
            return OfEvery(kind) is { } family
                ? ColumnSet.Of(family, file.Table<double>(family.Tables[0].Name, null, null, "states × columns").Columns)
                : null;
        }

        InputException Broken() => file.Error(
            $"'column_families' is not a list with an entry for each column. Give each one of {Names}, in quotes, "
                + "but for a categorical column its categories: a rising list of numbers, or words with rising numbers.");
        static JsonArray CodesOf(JsonObject words) => new([.. words.Select(word => word.Value?.DeepClone())]);
        ColumnFamily Parse(JsonNode? entry) => entry switch
        {
            JsonArray { Count: > 0 and <= CategoricalColumn.MostCategories } codes
                when codes.All(code => code?.GetValueKind() == JsonValueKind.Number)
                    && codes.Select(code => (double)code!).ToArray() is var numbers
                    && numbers.SequenceEqual(numbers.Distinct().Order()) => new CategoricalColumn(numbers),
            JsonObject words when Parse(CodesOf(words)) is CategoricalColumn plain =>
                new CategoricalColumn(plain.Codes) { Words = words.Select(word => word.Key).Zip(plain.Codes).ToDictionary() },
            JsonValue name when name.TryGetValue(out string? text) && Named(text) is { Parameters: > 0 } family => family,
            _ => throw Broken(),
        };
        return file.Properties["column_families"] is JsonArray { Count: > 0 } list ? new(list.Select(Parse)) : throw Broken();
    }

    /// <summary>Adds what <see cref="Read"/> needs of <see cref="ByColumn"/>.</summary>
    public static void Write(ColumnSet set, ModelFile file) => file.Properties["column_families"] = new JsonArray(
        [.. set.Families.Select(family => family switch
        {
            CategoricalColumn { Words.Count: > 0 } named => new JsonObject(
                named.Codes.Select(code => KeyValuePair.Create<string, JsonNode?>(Invariant($"{named.Spell(code)}"), code))),
            CategoricalColumn plain => new JsonArray([.. plain.Codes.Select(code => JsonValue.Create(code))]),
            _ => (JsonNode)JsonValue.Create(family.Name),
        })]);
}
