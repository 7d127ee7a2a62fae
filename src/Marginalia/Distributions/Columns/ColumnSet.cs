using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>
/// A family for each column of a row. The columns' parameters, and their features, stand end to end. In a model file a
/// parameter has one table, with an entry in each row for every column of its family.
/// </summary>
internal sealed class ColumnSet
{
    // A new family is a class in this folder, and an entry here.
    private static readonly ColumnFamily[] Known = [new NormalColumn(), new BernoulliColumn(), new PoissonColumn()];

    private readonly ColumnFamily[] families;
    private readonly int[] firstParameters;
    private readonly int[] firstFeatures;

    public ColumnSet(IEnumerable<ColumnFamily> columns)
    {
        families = [.. columns];
        firstParameters = new int[Count + 1];
        firstFeatures = new int[Count + 1];
        for (int column = 0; column < Count; column++)
        {
            firstParameters[column + 1] = firstParameters[column] + families[column].Parameters;
            firstFeatures[column + 1] = firstFeatures[column] + families[column].Features;
        }
    }

    public int Count => families.Length;

    public int Parameters => firstParameters[^1];

    public int Features => firstFeatures[^1];

    public IReadOnlyList<ColumnFamily> Families => families;

    /// <summary>Each table, with the places among the parameters of the entries of its rows.</summary>
    public IEnumerable<IGrouping<ParameterTable, int>> Tables =>
        families.SelectMany(family => family.Tables).Index().GroupBy(entry => entry.Item, entry => entry.Index);

    public ColumnFamily this[int column] => families[column];

    /// <summary>The family that a kind of emission gives every column, or null if its columns are not independent.</summary>
    public static ColumnFamily? FamilyOf(string kind) => kind switch
    {
        "gaussian" => null,
        "diagonal-gaussian" or "spherical-gaussian" => Known[0],
        _ => Array.Find(Known, family => family.Name == kind),
    };

    public static ColumnSet Of(ColumnFamily family, int columns) => new(Enumerable.Repeat(family, columns));

    /// <summary>As many columns of one family as its first table has.</summary>
    public static ColumnSet Of(ColumnFamily family, ModelFile file, int states) =>
        Of(family, file.Table<double>(family.Tables[0].Name, states, null, "states × columns").Columns);

    public Range ParametersOf(int column) => firstParameters[column]..firstParameters[column + 1];

    public Range FeaturesOf(int column) => firstFeatures[column]..firstFeatures[column + 1];

    /// <summary>states × parameters, from the tables.</summary>
    public Matrix<double> Read(ModelFile file, int states)
    {
        Matrix<double> parameters = Matrix.Zeros<double>(states, Parameters);
        foreach (IGrouping<ParameterTable, int> places in Tables)
        {
            (string name, double least, double most) = places.Key;
            Matrix<double> table = file.Within(name, states, places.Count(), "states × columns", least, most);
            foreach ((int entry, int place) in places.Index())
            {
                table.SliceColumns(entry, 1).CopyTo(parameters.SliceColumns(place, 1));
            }
        }

        return parameters;
    }

    /// <summary>Writes a row's features. A missing value's are zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Describe(ReadOnlySpan<double> values, ColumnScale[] scales, Span<double> features)
    {
        features[..Features].Clear();
        for (int column = 0; column < values.Length; column++)
        {
            if (!double.IsNaN(values[column]))
            {
                families[column].Describe(values[column], scales[column], features[firstFeatures[column]..]);
            }
        }
    }
}
