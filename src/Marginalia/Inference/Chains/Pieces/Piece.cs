namespace Marginalia.Inference.Chains;

/// <summary>A sequence, or a stretch of one with what is known at its two ends.</summary>
/// <param name="First">The step of the data at which it starts.</param>
/// <param name="Length">Its steps.</param>
/// <param name="LogEntry">The weight of each node at the first step.</param>
/// <param name="LogExit">The weight of each node at the last step, or null for ones.</param>
/// <param name="SharesLast">
/// Whether the next piece starts at this one's last step. That step then adds no statistics here. Without
/// <paramref name="LogExit"/> it is not observed either, so that the last belief is the next piece's entry.
/// </param>
internal readonly record struct Piece(int First, int Length, double[] LogEntry, double[]? LogExit, bool SharesLast = false);

/// <summary>A piece's total weight, and the logarithms of its last belief.</summary>
internal sealed record Outcome(double LogWeight, double[] LogBelief);

/// <summary>What a batch of pieces has found, by their rows in it.</summary>
internal interface IPieceResults
{
    double LogLikelihood(int index);

    Outcome Outcome(int index);
}
