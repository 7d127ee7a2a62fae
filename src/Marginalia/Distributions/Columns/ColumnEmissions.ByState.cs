using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Distributions;

// Densities and statistics as states × steps, a column of the data at a time.
internal sealed partial class ColumnEmissions
{
    // With more features, the matrix products of the rows are quicker.
    private const int MostFeaturesByState = 1024;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void LogsByState(Steps steps, Matrix<double> result)
    {
        if (set.Features > MostFeaturesByState)
        {
            base.LogsByState(steps, result);
            return;
        }

        for (int first = 0, most = StepsInCache(weights.Rows); first < steps.Count; first += most)
        {
            Steps part = steps.Part(first, most);
            Matrix<double> logs = result.SliceColumns(first, part.Count);
            Span<double> values = part.Memory.Take(1, part.Count)[0];
            if (linear.Length > 0)
            {
                LinearByState(part, values, logs);
            }
            else
            {
                logs.Clear();
            }

            foreach ((int column, Matrix<double> coefficients) in direct)
            {
                GatherColumn(part, column, 0, 1, values);
                set[column].AddLogsByState(values, coefficients, logs);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddStatisticsByState(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        if (set.Features > MostFeaturesByState)
        {
            base.AddStatisticsByState(steps, weights, statistics);
            return;
        }

        Data.Observations data = steps.Data;
        for (int first = 0, most = StepsInCache(set.Features); first < steps.Count; first += most)
        {
            Steps part = steps.Part(first, most);
            Span<double> values = part.Memory.Take(1, part.Count)[0];
            Matrix<double> features = part.Memory.Take(set.Features, part.Count + 8).SliceColumns(0, part.Count);
            for (int column = 0; column < Columns; column++)
            {
                var scale = new ColumnScale(data.Means[column], data.Deviations[column], data.Floors[column]);
                bool hasGap = GatherColumn(part, column, 0, 1, values);
                Matrix<double> own = features.SliceRows(set.FeaturesOf(column).Start.Value, set[column].Features);
                set[column].DescribeByFeature(values, hasGap, scale, own);
                if (set[column].IsLatent)
                {
                    AddLatent(values, column, scale, weights.SliceColumns(first, part.Count), statistics);
                }
            }

            RowDots.Add(features, weights.SliceColumns(first, part.Count), statistics);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LinearByState(Steps steps, Span<double> values, Matrix<double> logs)
    {
        Matrix<double> features = steps.Memory.Take(weights.Rows, steps.Count + 8).SliceColumns(0, steps.Count);
        Span<double> bases = steps.Memory.TakeZeros(1, steps.Count)[0];
        int row = 0;
        foreach ((ColumnFamily family, int first, int count) in linear)
        {
            for (int column = first; column < first + count; column++, row += family.Features)
            {
                bool hasGap = GatherColumn(steps, column, 0, 1, values);
                family.DescribeByFeature(values, hasGap, default, features.SliceRows(row, family.Features));
                family.AddLogBases(values, bases);
            }
        }

        MatrixProduct.Multiply<double>(weights.Transposed, features, logs);
        for (int state = 0; state < States; state++)
        {
            Span<double> own = logs[state];
            TensorPrimitives.Add(own, bases, own);
            for (int place = 0; rulesOut && place < own.Length; place++)
            {
                own[place] = own[place] < LogOfZero / 2 ? double.NegativeInfinity : own[place];
            }
        }
    }
}
