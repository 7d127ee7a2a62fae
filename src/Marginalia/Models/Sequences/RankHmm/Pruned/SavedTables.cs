using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Some counts, and the back-off that goes with them.</summary>
internal readonly record struct BackedCounts(FadingCounts Counts, BackOff BackOff);

/// <summary>Turns counts into the tables of a saved model.</summary>
internal static class SavedTables
{
    /// <summary>The prior of a back-off that holds the counts of one fit.</summary>
    public const float Prior = 0.7f;

    // A saved model does best with heavy discounts. The cut leaves a third of its moves, and costs it 0.2% in perplexity.
    private static readonly Smoothing OfMoves = new(Discount: 0.65f, Cut: 0.4f, Evenness: 4);
    private static readonly Smoothing OfWords = new(Discount: 0.63f, Cut: 0, Evenness: 4);

    public static SparseRankTables Of(BackedCounts moves, BackedCounts words)
    {
        var moveTable = new SmoothedCounts(moves, OfMoves, byRow: true);
        var wordTable = new SmoothedCounts(words, OfWords, byRow: false);
        int states = moves.Counts.States;
        Matrix<float> start = Matrix.Zeros<float>(1, states);
        moveTable.ToTable(states + 1).Row(states, start[0]);
        return new(start, moveTable.ToTable(states), wordTable.ToTable(words.Counts.Rows));
    }
}
