using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>Columns that are independent given the state. Densities and statistics are each one matrix product.</summary>
internal sealed partial class ColumnEmissions : Emissions
{
    // Stands for log 0 inside the product, where 0 · infinity would give NaN.
    private const double LogOfZero = -1e200;

    private readonly ColumnSet set;
    private readonly Matrix<double> parameters;

    // The columns that are not direct, and features × states of their weights. They need no scale.
    private readonly (ColumnFamily Family, int First, int Count)[] linear;
    private readonly ColumnScale[] noScales;
    private readonly Matrix<double> weights;

    // Whether any of those weights is the logarithm of zero.
    private readonly bool rulesOut;

    // The others, each with coefficients × states, and the sum of their peaks.
    private readonly (int Column, Matrix<double> Coefficients)[] direct;
    private readonly double[] logPeaks;

    /// <param name="set">The columns' families.</param>
    /// <param name="parameters">states × parameters.</param>
    public ColumnEmissions(ColumnSet set, Matrix<double> parameters)
        : base(parameters.Rows)
    {
        (this.set, this.parameters) = (set, parameters);
        linear = [.. set.Runs.Where(run => !run.Family.IsDirect)];
        noScales = new ColumnScale[Columns];
        ILookup<bool, int> byWay = Enumerable.Range(0, Columns).ToLookup(column => set[column].IsDirect);
        weights = ByState(state => [.. byWay[false].SelectMany(column => WeightsOf(state, column, default))]);
        rulesOut = weights.ToRows().Any(row => row.Contains(LogOfZero));
        direct = [.. byWay[true].Select(column => (column, ByState(state => set[column].Coefficients(Of(state, column)))))];
        logPeaks = [.. Enumerable.Range(0, States).Select(state => direct.Sum(part => part.Coefficients[0, state]))];
    }

    public override int Columns => set.Count;

    public override double FreeParameters => (double)States * set.FreeParameters;

    public override (int Rows, int Columns) StatisticsShape => (set.Features, States);

    public override bool RefusesOnlyHuge => set.Runs.All(run => run.Family is NormalColumn or StudentColumn);

    public static ColumnEmissions Read(ModelFile file, int states, ColumnSet set) => new(set, set.Read(file, states));

    /// <summary>Equal states that are as wide as the data.</summary>
    public static ColumnEmissions Broad(ColumnSet set, Observations data, int states)
    {
        double[] row = set.Broad(ScalesOf(data));
        return new(set, Matrix.Of(states, row.Length, (_, place) => row[place]));
    }

    public static ColumnScale[] ScalesOf(Observations data) =>
        [.. data.Means.Select((mean, column) => new ColumnScale(mean, data.Deviations[column], data.Floors[column]))];

    /// <summary>Bernoulli columns alone get a pseudo-count for zero and one for one.</summary>
    public override double AddPrior(Observations data, double strength, Matrix<double> statistics) =>
        set.Families.All(family => family is BernoulliColumn)
            ? Counts.AddPrior(Matrix.Of(weights.Rows, States, (row, at) => Math.Exp(weights[row, at])), strength, statistics)
            : base.AddPrior(data, strength, statistics);

    public override Emissions Estimate(Matrix<double> statistics, Observations data)
    {
        Matrix<double> byState = Matrix.Copy(statistics.Transposed);
        Matrix<double> fitted = Matrix.Copy<double>(parameters);
        ColumnScale[] scales = ScalesOf(data);
        for (int state = 0; state < States; state++)
        {
            set.Estimate(byState[state], scales, fitted[state]);
        }

        return new ColumnEmissions(set, fitted);
    }

    public override void Write(ModelFile file)
    {
        foreach (IGrouping<ParameterTable, int> table in set.Tables)
        {
            int[] places = [.. table];
            file.Add(table.Key.Name, Matrix.Of(States, places.Length, (state, entry) => parameters[state, places[entry]]));
        }
    }

    public override string? Refuse(int column, double value) => set[column].Refuse(value);

    public override object Spell(int column, double value) => column < Columns ? set[column].Spell(value) : value;

    public override void Draw(int state, Observations data, int step, Random random)
    {
        for (int column = 0; column < Columns; column++)
        {
            data.Values[step, column] = set[column].Draw(Of(state, column), random);
        }
    }

    public override double[] Mean(int state, Observations data, int step) =>
        [.. set.Families.Select((family, column) => family.MarginOf(Of(state, column).ToArray()).Mean)];

    public override Margin MarginOf(double[] shares, int column, Observations data, int step) =>
        set[column].MarginOf([.. shares.Select((_, state) => Of(state, column).ToArray())], shares);

    public override Matrix<double> Locate(Matrix<double> rows, Observations data)
    {
        ColumnScale[] scales = ScalesOf(data);
        return Matrix.OfRows([.. rows.ToRows().Select(row => set.Locate(row, scales))]);
    }

    public override IEnumerable<int> CollapsedColumns(int state, double[] floors) =>
        Enumerable.Range(0, Columns).Where(column => set[column].Width(Of(state, column)) <= floors[column]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        for (int row = 0; row < steps.Count; row++)
        {
            logPeaks.CopyTo(result[row]);
        }

        if (linear.Length > 0)
        {
            AddLinear(steps, result);
        }

        if (direct.Length == 0)
        {
            return;
        }

        Matrix<double> rows = steps.Memory.Take(steps.Count, Columns);
        Matrix<double> byColumn = steps.Memory.Take(Columns, steps.Count);
        for (int row = 0; row < steps.Count; row++)
        {
            steps.Values(row).CopyTo(rows[row]);
        }

        rows.Transposed.CopyTo(byColumn);
        foreach ((int column, Matrix<double> coefficients) in direct)
        {
            set[column].AddLogDensities(byColumn[column], coefficients, result);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        Matrix<double> features = steps.Memory.Take(steps.Count, set.Features);
        ColumnScale[] scales = ScalesOf(steps.Data);
        for (int row = 0; row < steps.Count; row++)
        {
            set.Describe(steps.Values(row), scales, features[row]);
        }

        MatrixProduct.Multiply<double>(features.Transposed, weights, statistics, accumulate: true);
        if (!set.HasLatent)
        {
            return;
        }

        Matrix<double> shares = steps.Memory.Take(States, steps.Count);
        Span<double> values = steps.Memory.Take(1, steps.Count)[0];
        weights.Transposed.CopyTo(shares);
        foreach (int column in Enumerable.Range(0, Columns).Where(column => set[column].IsLatent))
        {
            for (int row = 0; row < steps.Count; row++)
            {
                values[row] = steps.Values(row)[column];
            }

            AddLatent(values, column, scales[column], shares, statistics);
        }
    }

    /// <summary>Adds what one column's features lack, given a states × steps table of shares.</summary>
    private void AddLatent(
        ReadOnlySpan<double> values, int column, ColumnScale scale, Matrix<double> shares, Matrix<double> statistics)
    {
        ColumnFamily family = set[column];
        Matrix<double> sums = Matrix.Zeros<double>(States, family.Features);
        for (int state = 0; state < States; state++)
        {
            family.AddLacking(values, shares[state], scale, WeightsOf(state, column, scale), sums[state]);
        }

        AddByState(sums, statistics.SliceRows(set.FeaturesOf(column).Start.Value, family.Features));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddLinear(Steps steps, Matrix<double> result)
    {
        Matrix<double> features = steps.Memory.Take(steps.Count, weights.Rows);
        for (int row = 0; row < steps.Count; row++)
        {
            Span<double> rest = features[row];
            foreach ((ColumnFamily family, int first, int count) in linear)
            {
                family.DescribeRun(steps.Values(row).Slice(first, count), noScales, rest);
                rest = rest[(count * family.Features)..];
            }
        }

        MatrixProduct.Multiply<double>(features, weights, result, accumulate: true);
        for (int row = 0; row < steps.Count; row++)
        {
            double logBase = set.LogBase(steps.Values(row));
            foreach (ref double log in result[row])
            {
                log = log < LogOfZero / 2 ? double.NegativeInfinity : log + logBase;
            }
        }
    }

    private ReadOnlySpan<double> Of(int state, int column) => parameters[state][set.ParametersOf(column)];

    private double[] WeightsOf(int state, int column, ColumnScale scale)
    {
        double[] own = new double[set[column].Features];
        set[column].Weigh(Of(state, column), scale, own);
        TensorPrimitives.Max(own, LogOfZero, own);
        return own;
    }

    private Matrix<double> ByState(Func<int, double[]> entries)
    {
        double[][] all = [.. Enumerable.Range(0, States).Select(entries)];
        return all[0].Length == 0 ? default : Matrix.Of(all[0].Length, States, (entry, state) => all[state][entry]);
    }
}
