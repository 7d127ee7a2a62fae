using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Sequences as a model reads them: end to end, with ids for symbols and states for labels.</summary>
internal sealed class Observations
{
    public const int None = -1;
    private const int StepsInPiece = 1 << 14;
    private readonly Lazy<(double[] Means, double[] Deviations, double[] Floors)> summary;

    /// <param name="offsets">Where each sequence starts, and then the total.</param>
    /// <param name="whole">The data that this is a sample of, whose means, deviations and floors it shares; or null.</param>
    public Observations(int[] offsets, Observations? whole = null)
    {
        Offsets = WholeOffsets = offsets;
        summary = whole?.summary ?? new(Summarise);
    }

    /// <summary>Where each sequence starts among the steps, and then the total.</summary>
    public int[] Offsets { get; }

    /// <summary>The processes that share the sequences. Those that others hold are empty here.</summary>
    public Processes Processes { get; init; } = Processes.Alone;

    /// <summary>The offsets in the data of all processes.</summary>
    public int[] WholeOffsets { get; init; }

    public int WholeSteps => WholeOffsets[^1];

    /// <summary>A word's id at each step, or <see cref="None"/> where it is missing. Empty for numbers.</summary>
    public int[] Symbols { get; init; } = [];

    /// <summary>steps × columns, with NaN where a value is missing. Empty for symbols.</summary>
    public Matrix<double> Values { get; init; }

    /// <summary>
    /// steps × covariates, which drive the move into each step. Empty if there are none. Copies leave them out.
    /// </summary>
    public Matrix<double> Covariates { get; init; }

    /// <summary>The state at each step, or <see cref="None"/> where it is hidden. Null if all are.</summary>
    public int[]? Labels { get; init; }

    public int Count => Offsets.Length - 1;

    public int Steps => Offsets[^1];

    /// <summary>Each column's mean, which is zero if it has no values. The first use of any of these is collective.</summary>
    public double[] Means => summary.Value.Means;

    /// <summary>Each column's standard deviation, which is one if it does not vary.</summary>
    public double[] Deviations => summary.Value.Deviations;

    /// <summary>Each column's least variance, from its resolution. Zero if its values do not repeat.</summary>
    public double[] Floors => summary.Value.Floors;

    public int Length(int item) => Offsets[item + 1] - Offsets[item];

    /// <summary>The steps of some sequences together.</summary>
    public int StepsIn(int[] items)
    {
        int steps = 0;
        foreach (int item in items)
        {
            steps += Length(item);
        }

        return steps;
    }

    public int WholeLength(int item) => WholeOffsets[item + 1] - WholeOffsets[item];

    /// <summary>Some rows in deviations from the means, with zero for what is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix<double> Standardise(Matrix<double> rows)
    {
        (double[] means, double[] deviations) = (Means, Deviations);
        Matrix<double> result = Matrix.Uninitialized<double>(rows.Rows, rows.Columns);
        for (int row = 0; row < rows.Rows; row++)
        {
            ReadOnlySpan<double> values = rows[row];
            Span<double> own = result[row];
            for (int column = 0; column < own.Length; column++)
            {
                own[column] = double.IsFinite(values[column]) ? (values[column] - means[column]) / deviations[column] : 0;
            }
        }

        return result;
    }

    /// <summary>The same steps, with their covariates as their values.</summary>
    public Observations OfCovariates() =>
        new(Offsets) { Values = Covariates, Processes = Processes, WholeOffsets = WholeOffsets };

    /// <summary>The sequences that have steps, up to a length.</summary>
    public int[] ItemsWithin(int? most)
    {
        (int[] items, int kept) = (new int[Count], 0);
        for (int item = 0; item < Count; item++)
        {
            if (Length(item) > 0 && !(Length(item) > most))
            {
                items[kept++] = item;
            }
        }

        return kept == items.Length ? items : items[..kept];
    }

    /// <summary>The first step of the sequence that a step belongs to.</summary>
    public int FirstOf(int step) => Array.BinarySearch(Offsets, step) is < 0 and int later ? Offsets[~later - 1] : step;

    /// <summary>The first step of the sequence that a step belongs to, and the step after its last.</summary>
    public (int First, int End) SequenceAround(int step)
    {
        int found = Array.BinarySearch(Offsets, step);
        int item = found < 0 ? ~found - 1 : found;

        // Empty sequences start where the next one does.
        while (Offsets[item + 1] == step)
        {
            item++;
        }

        return (Offsets[item], Offsets[item + 1]);
    }

    /// <summary>Where a step of the whole data is here, or <see cref="None"/> if another process holds it.</summary>
    public int OwnStep(int wholeStep)
    {
        int item = Array.BinarySearch(WholeOffsets, wholeStep) is < 0 and int later ? ~later - 1 : LastStartingAt(wholeStep);
        return Length(item) > 0 ? Offsets[item] + wholeStep - WholeOffsets[item] : None;
    }

    /// <summary>So many evenly spaced steps of the whole data, by their places in it.</summary>
    public int[] EvenSample(int count) =>
        [.. Enumerable.Range(0, count).Select(index => (int)((long)index * WholeSteps / count))];

    /// <summary>Gives every process copies of some steps of the whole data, as one sequence.</summary>
    public Observations Gather(int[] wholeSteps)
    {
        int count = wholeSteps.Length;
        var copy = new Observations([0, count])
        {
            Symbols = new int[Values.Columns == 0 ? count : 0],
            Values = Values.Columns == 0 ? default : ItemBatch.NewRows(count, Values.Columns),
            Labels = Labels is null ? null : new int[count],
        };
        for (int place = 0; place < count; place++)
        {
            if (OwnStep(wholeSteps[place]) is not None and int step)
            {
                CopyTo(step, 1, copy, place);
            }
        }

        copy.Merge(Processes);
        return copy;
    }

    /// <summary>Shows every process the steps of the whole data, in order and a piece at a time.</summary>
    public IEnumerable<Observations> InPieces() =>
        Processes.IsAlone ? [this] : Enumerable.Range(0, WholeSteps).Chunk(StepsInPiece).Select(Gather);

    public void CopyTo(int first, int count, Observations target, int place)
    {
        Labels?.AsSpan(first, count).CopyTo(target.Labels.AsSpan(place));
        if (Values.Columns == 0)
        {
            Symbols.AsSpan(first, count).CopyTo(target.Symbols.AsSpan(place));
        }

        for (int step = 0; Values.Columns > 0 && step < count; step++)
        {
            Values[first + step].CopyTo(target.Values[place + step]);
        }
    }

    /// <summary>Completes a copy of which each process has filled in its own steps.</summary>
    public void Merge(Processes processes)
    {
        processes.Merge<int>(Symbols);
        processes.Merge(Values);
        processes.Merge<int>(Labels);
    }

    /// <summary>How often each word occurs in the whole data.</summary>
    public double[] CountWords(int words)
    {
        double[] counts = new double[words];
        foreach (int word in Symbols.Where(word => word != None))
        {
            counts[word]++;
        }

        Processes.Sum<double>(counts);
        return counts;
    }

    // Empty sequences start where the next one does.
    private int LastStartingAt(int wholeStep)
    {
        int item = Array.BinarySearch(WholeOffsets, wholeStep);
        while (WholeOffsets[item + 1] == wholeStep)
        {
            item++;
        }

        return item;
    }

    private (double[], double[], double[]) Summarise()
    {
        double[] counts = new double[Values.Columns];
        double[] means = new double[Values.Columns];
        double[] squares = new double[Values.Columns];
        foreach (Observations piece in Values.Columns > 0 ? InPieces() : [])
        {
            piece.AddMoments(counts, means, squares);
        }

        double[] deviations = [.. squares.Select((sum, column) => sum > 1e-200 ? Math.Sqrt(sum / counts[column]) : 1)];
        Matrix<double> sample = Values.Columns > 0 ? Gather(Resolution.SampleOf(WholeSteps, Values.Columns)).Values : default;
        return (means, deviations, Resolution.Floors(sample, WholeSteps, deviations.Select(unit => unit * unit)));
    }

    private void AddMoments(double[] counts, double[] means, double[] squares)
    {
        for (int step = 0; step < Values.Rows; step++)
        {
            ReadOnlySpan<double> row = Values[step];
            for (int column = 0; column < row.Length; column++)
            {
                // Welford's update, which loses nothing to a large mean.
                if (double.IsFinite(row[column]))
                {
                    double distance = row[column] - means[column];
                    means[column] += distance / ++counts[column];
                    squares[column] += distance * (row[column] - means[column]);
                }
            }
        }
    }
}
