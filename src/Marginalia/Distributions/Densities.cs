using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions;

/// <summary>Some steps of the data, in any order, and scratch memory for working on them.</summary>
internal readonly record struct Steps(Observations Data, ReadOnlyMemory<int> Indices, Arena<double> Memory)
{
    public int Count => Indices.Length;

    public int this[int row] => Indices.Span[row];

    public ReadOnlySpan<double> Values(int row) => Data.Values[this[row]];

    /// <summary>A few of the steps, with the scratch memory free again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Steps Part(int first, int most)
    {
        Memory.Reset();
        return this with { Indices = Indices.Slice(first, Math.Min(most, Count - first)) };
    }
}

/// <summary>What a chain's recursions need of its states: a weight for each observation, and a table of statistics.</summary>
internal abstract partial class Densities(int states)
{
    public int States { get; } = states;

    /// <summary>The columns of an observation, which for a symbol are none.</summary>
    public abstract int Columns { get; }

    /// <summary>The size of the table of statistics.</summary>
    public abstract (int Rows, int Columns) StatisticsShape { get; }

    // Few enough steps that their features stay in cache.
    private int StepsAtOnce => Columns == 0 ? 256 : Math.Clamp((1 << 17) / Math.Max(1, StatisticsShape.Rows), 12, 252);

    public Matrix<double> NewStatistics() => Matrix.Zeros<double>(StatisticsShape.Rows, StatisticsShape.Columns);

    /// <summary>Coordinates for some rows of the data, of about unit spread, in which k-means finds first clusters.</summary>
    public virtual Matrix<double> Locate(Matrix<double> rows, Observations data) => data.Standardise(rows);

    /// <summary>steps × states: log p(observation | state), with missing values summed out.</summary>
    public void LogDensities(Steps steps, Matrix<double> result)
    {
        for (int first = 0; first < steps.Count; first += StepsAtOnce)
        {
            Steps part = steps.Part(first, StepsAtOnce);
            LogDensitiesOfPart(part, result.SliceRows(first, part.Count));
        }
    }

    /// <summary>
    /// The densities, each row divided by exp(shift) so that none is above one. Columns past the states get zeros.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public virtual void ScaledDensities(Steps steps, Matrix<double> result, Span<double> shifts)
    {
        for (int first = 0; first < steps.Count; first += StepsAtOnce)
        {
            Steps part = steps.Part(first, StepsAtOnce);
            LogDensitiesOfPart(part, result.Slice(first, part.Count, 0, States));
            for (int row = first; row < first + part.Count; row++)
            {
                result[row][States..].Fill(double.NegativeInfinity);
                shifts[row] = Kernels<double>.Best.ExpRelative(result[row]);
            }
        }
    }

    /// <summary>Adds each step's statistics to each state's, times a weight from a steps × states table.</summary>
    public void AddStatistics(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        for (int first = 0; first < steps.Count; first += StepsAtOnce)
        {
            Steps part = steps.Part(first, StepsAtOnce);
            AddStatisticsOfPart(part, weights.SliceRows(first, part.Count), statistics);
        }
    }

    /// <summary>Adds a states × statistics table, which may be empty.</summary>
    protected static void AddByState(Matrix<double> sums, Matrix<double> statistics)
    {
        for (int state = 0; state < sums.Rows; state++)
        {
            ReadOnlySpan<double> own = sums[state];
            for (int row = 0; row < own.Length; row++)
            {
                statistics[row, state] += own[row];
            }
        }
    }

    protected abstract void LogDensitiesOfPart(Steps steps, Matrix<double> result);

    protected abstract void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics);
}
