using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>
/// A family for each column of a row. The columns' parameters, and their features, stand end to end. In a model file a
/// parameter has one table, with an entry in each row for every column of its family.
/// </summary>
internal sealed class ColumnSet
{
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
            MostFeatures = Math.Max(MostFeatures, families[column].Features);
            HasLatent |= families[column].IsLatent;
        }

        int[] firsts =
            [.. Enumerable.Range(0, Count).Where(column => column == 0 || families[column] != families[column - 1]), Count];
        Runs = [.. firsts.Zip(firsts[1..], (first, next) => (families[first], first, next - first))];
    }

    public int Count => families.Length;

    public int Parameters => firstParameters[^1];

    public int FreeParameters => families.Sum(family => family.FreeParameters);

    public int Features => firstFeatures[^1];

    /// <summary>The stretches of neighbouring columns that have one family.</summary>
    public (ColumnFamily Family, int First, int Count)[] Runs { get; }

    /// <summary>Those of one column.</summary>
    public int MostFeatures { get; }

    public bool HasLatent { get; }

    public IReadOnlyList<ColumnFamily> Families => families;

    /// <summary>The first family that has no conjugate prior, or null.</summary>
    public ColumnFamily? WithoutConjugate =>
        families.Distinct().FirstOrDefault(family => family.Conjugate(new(0, 1), null) is null);

    /// <summary>Each table, with the places among the parameters of the entries of its rows.</summary>
    public IEnumerable<IGrouping<ParameterTable, int>> Tables =>
        families.SelectMany(family => family.Tables).Index().GroupBy(entry => entry.Item, entry => entry.Index);

    public ColumnFamily this[int column] => families[column];

    public static ColumnSet Of(ColumnFamily family, int columns) => new(Enumerable.Repeat(family, columns));

    public Range ParametersOf(int column) => firstParameters[column]..firstParameters[column + 1];

    public Range FeaturesOf(int column) => firstFeatures[column]..firstFeatures[column + 1];

    /// <summary>states × parameters, from the tables.</summary>
    public Matrix<double> Read(ModelFile file, int states)
    {
        Matrix<double> parameters = Matrix.Zeros<double>(states, Parameters);
        foreach (IGrouping<ParameterTable,
            int> places in Tables.Where(own => !own.Key.IsOptional || file.Tables.ContainsKey(own.Key.Name)))
        {
            (string name, double least, double most, _) = places.Key;
            Matrix<double> table = file.Within(name, states, places.Count(), "states × columns", least, most);
            foreach ((int entry, int place) in places.Index())
            {
                table.SliceColumns(entry, 1).CopyTo(parameters.SliceColumns(place, 1));
            }
        }

        foreach (int column in Enumerable.Range(0, Count).Where(column => families[column] is CategoricalColumn))
        {
            int state = Array.FindIndex(
                parameters.ToRows(), row => Math.Abs(row[ParametersOf(column)].Sum() - 1) > ModelFile.RowTolerance);
            if (state >= 0)
            {
                throw file.Error(Invariant($"In row {state} of '{CategoricalColumn.Chances.Name}' (counting from 0), ")
                    + Invariant($"the categories of column {column + 1} do not sum to 1. Correct them."));
            }
        }

        return parameters;
    }

    /// <summary>The columns under their conjugate priors, which all must have.</summary>
    public Family Conjugate(ColumnScale[] scales, double? strength) =>
        new ProductFamily(families.Zip(scales, (family, scale) => family.Conjugate(scale, strength)!))
        {
            Locate = row => Locate(row, scales),
        };

    /// <summary>The columns as point estimates, for a mixture.</summary>
    public Family Point(ColumnScale[] scales) => new ColumnClusters(this, scales) { Locate = row => Locate(row, scales) };

    public double[] Broad(ColumnScale[] scales) => [.. families.SelectMany((family, column) => family.Broad(scales[column]))];

    /// <summary>Fits one state's parameters. A column of which it has hardly any weight keeps its own.</summary>
    public void Estimate(ReadOnlySpan<double> statistics, ColumnScale[] scales, Span<double> parameters)
    {
        for (int column = 0; column < Count; column++)
        {
            ReadOnlySpan<double> sums = statistics[FeaturesOf(column)];
            if (families[column].Weight(sums) >= Emissions.LeastWeight)
            {
                families[column].Estimate(sums, scales[column], parameters[ParametersOf(column)]);
            }
        }
    }

    /// <summary>A row's coordinates for k-means. A missing value lies at its column's mean.</summary>
    public double[] Locate(ReadOnlySpan<double> values, ColumnScale[] scales)
    {
        List<double> point = [];
        for (int column = 0; column < Count; column++)
        {
            point.AddRange(
                families[column].Locate(double.IsNaN(values[column]) ? scales[column].Mean : values[column], scales[column]));
        }

        return [.. point];
    }

    /// <summary>Writes a row's features. A missing value's are zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Describe(ReadOnlySpan<double> values, ColumnScale[] scales, Span<double> features)
    {
        foreach ((ColumnFamily family, int first, int count) in Runs)
        {
            family.DescribeRun(values.Slice(first, count), scales.AsSpan(first), features[firstFeatures[first]..]);
        }
    }

    /// <summary>The part of a row's log density that no parameter affects.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LogBase(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach ((ColumnFamily family, int first, int count) in Runs)
        {
            sum += family.LogBase(values.Slice(first, count));
        }

        return sum;
    }
}
