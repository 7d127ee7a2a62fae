using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A chain's sufficient statistics, with a column for each state.</summary>
/// <param name="Moves">(states + 1) × states: the moves from each state, and last the starts.</param>
/// <param name="Emissions">(features + 1) × states: the family's statistics, and last the steps that they come from.</param>
internal sealed record StateCounts(Matrix<double> Moves, Matrix<double> Emissions)
{
    public int States => Moves.Columns;

    public int Features => Emissions.Rows - 1;

    /// <summary>The observed steps in each state.</summary>
    public Span<double> Sizes => Emissions[Features];

    public static StateCounts Zeros(int states, int features) =>
        new(Matrix.Zeros<double>(states + 1, states), Matrix.Zeros<double>(features + 1, states));

    public static StateCounts Zeros(int states, int features, Arena<double> memory) =>
        new(memory.TakeZeros(states + 1, states), memory.TakeZeros(features + 1, states));

    public static StateCounts Read(ModelFile state, int features, int? states = null)
    {
        Matrix<double> emissions = state.Table<double>("emission_counts", features + 1, states, "(features + 1) × states");
        return new(
            state.Table<double>("move_counts", emissions.Columns + 1, emissions.Columns, "(states + 1) × states"), emissions);
    }

    /// <summary>A summary's moves and starts, laid out as <see cref="Moves"/>.</summary>
    public static Matrix<double> MovesOf(Summary summary, Arena<double>? memory = null)
    {
        int states = summary.Components;
        Matrix<double> moves = memory?.Take(states + 1, states) ?? Matrix.Uninitialized<double>(states + 1, states);
        summary.Pairs.CopyTo(moves);
        summary.Allocation.CopyTo(moves[states]);
        return moves;
    }

    /// <summary>The counts of a summary, for all features or only for some.</summary>
    public static StateCounts Of(Summary summary, Arena<double> memory, int[]? features = null)
    {
        var counts = new StateCounts(
            MovesOf(summary, memory), memory.Take((features?.Length ?? summary.Table.Columns) + 1, summary.Components));
        summary.Counts.CopyTo(counts.Sizes);
        for (int state = 0; state < counts.States; state++)
        {
            ReadOnlySpan<double> statistics = summary.Table[state];
            for (int row = 0; row < counts.Features; row++)
            {
                counts.Emissions[row, state] = statistics[features?[row] ?? row];
            }
        }

        return counts;
    }

    /// <summary>Adds these counts to a summary, of whose features they may be only some.</summary>
    public void AddTo(Summary summary, int[]? features = null)
    {
        Moves.SliceRows(0, States).AddTo(summary.Pairs);
        for (int state = 0; state < States; state++)
        {
            summary.Allocation[state] += Moves[States, state];
            summary.Counts[state] += Sizes[state];
            Span<double> statistics = summary.Table[state];
            for (int row = 0; row < Features; row++)
            {
                statistics[features?[row] ?? row] += Emissions[row, state];
            }
        }
    }

    public Summary ToSummary()
    {
        var summary = new Summary(States, Features, hasPairs: true);
        AddTo(summary);
        return summary;
    }

    public StateCounts Copy() => new(Matrix.Copy<double>(Moves), Matrix.Copy<double>(Emissions));

    public void Write(ModelFile state)
    {
        state.Add("move_counts", Moves);
        state.Add("emission_counts", Emissions);
    }
}
