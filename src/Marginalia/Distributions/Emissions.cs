using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>Some steps of the data, in any order, and scratch memory for working on them.</summary>
internal readonly record struct Steps(Observations Data, ReadOnlyMemory<int> Indices, Arena<double> Memory)
{
    public int Count => Indices.Length;

    public int this[int row] => Indices.Span[row];

    public ReadOnlySpan<double> Values(int row) => Data.Values[this[row]];

    /// <summary>A few of the steps, with the scratch memory free again.</summary>
    public Steps Part(int first, int most)
    {
        Memory.Reset();
        return this with { Indices = Indices.Slice(first, Math.Min(most, Count - first)) };
    }
}

/// <summary>
/// One distribution for each state. Never changes. Fitting goes through a table of sufficient statistics, which add up
/// across batches, and in which a conjugate prior is a set of pseudo-observations.
/// </summary>
internal abstract class Emissions(int states)
{
    /// <summary>A state with less weight than this keeps its parameters.</summary>
    public const double LeastWeight = 1e-8;

    /// <summary>Added to the count of whatever is allowed, so that it stays possible and every row has a total.</summary>
    public const double LeastCount = 1e-12;

    private const int PriorSample = 1000;

    public int States { get; } = states;

    /// <summary>The columns of an observation, which for a symbol are none.</summary>
    public abstract int Columns { get; }

    public abstract double FreeParameters { get; }

    /// <summary>The size of the table of statistics.</summary>
    public abstract (int Rows, int Columns) StatisticsShape { get; }

    // Few enough steps that their features stay in cache.
    private int StepsAtOnce => Columns == 0 ? 256 : Math.Clamp((1 << 17) / Math.Max(1, StatisticsShape.Rows), 12, 252);

    public Matrix<double> NewStatistics() => Matrix.Zeros<double>(StatisticsShape.Rows, StatisticsShape.Columns);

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

    /// <summary>
    /// Adds a prior's statistics, and returns its log density at these parameters, up to a constant. Each state gets so
    /// many pseudo-observations, spread over an even sample of the data.
    /// </summary>
    public virtual double AddPrior(Observations data, double strength, Matrix<double> statistics)
    {
        int count = Math.Min(PriorSample, data.Steps);
        int[] sample = [.. Enumerable.Range(0, count).Select(index => (int)((long)index * data.Steps / count))];
        var steps = new Steps(data, sample, new Arena<double>());
        AddStatistics(steps, Matrix.Of(count, States, (_, _) => strength / count), statistics);
        Matrix<double> logs = Matrix.Uninitialized<double>(count, States);
        LogDensities(steps, logs);
        return strength / count * logs.ToRows().Sum(row => row.Where(double.IsFinite).Sum());
    }

    /// <summary>The distributions that fit the statistics best. What is impossible in these stays impossible.</summary>
    public abstract Emissions Estimate(Matrix<double> statistics, Observations data);

    /// <summary>Adds the tables, in which each state has the same number of rows.</summary>
    public abstract void Write(ModelFile file);

    /// <summary>Says what is wrong with a value, or null if it can be observed.</summary>
    public virtual string? Refuse(double value) => Math.Abs(value) <= 1e100 ? null : "a finite number, up to 1e100 in size";

    /// <summary>Fills one step of the data with a draw from a state, given the steps before it.</summary>
    public abstract void Draw(int state, Observations data, int step, Random random);

    /// <summary>A state's mean at a step given the steps before it, or null if the family has none.</summary>
    public virtual double[]? Mean(int state, Observations data, int step) => null;

    protected abstract void LogDensitiesOfPart(Steps steps, Matrix<double> result);

    protected abstract void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics);
}
