using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Learning;

namespace Marginalia.Models.Grammars.Induction;

/// <summary>
/// Two hints for a grammar's first steps, where many kinds of tree fit the text about equally well. For a language that
/// branches to the right: phrases tend to run to the end of the sentence, and to end in words that can end one. Both fade
/// away, because a grammar that is held to them for long learns to branch to the right everywhere.
/// </summary>
internal sealed class BranchingBias : ISpanWeights
{
    /// <summary>The length of the run that the fading is laid out for.</summary>
    public const int Steps = 1200;

    private const double ReachFadesBy = 0.25;
    private const double WordsFadeBy = 0.5;
    private const double RarestAtEdge = 0.01;

    private readonly bool toRight;
    private readonly float[] logAffinities;
    private float logReachPenalty;
    private float wordStrength;

    public BranchingBias(TrainingText text, Branching direction)
    {
        toRight = direction == Branching.Right;
        long[] counts = text.Corpus.CountWords(text.Items);
        long[] atEdge = new long[counts.Length];
        foreach (int item in text.Items)
        {
            atEdge[text.Corpus.WordAt(item, toRight ? ^1 : 0)]++;
        }

        // How often a word is at the edge, against what its frequency predicts.
        double edgeShare = (double)text.Items.Length / counts.Sum();
        logAffinities = [.. counts.Select((count, word) =>
            (float)Math.Log(Math.Clamp((atEdge[word] + 1) / ((count * edgeShare) + 1), RarestAtEdge, 1)))];
    }

    /// <summary>Sets the hints' strength for a step. A short wall-clock budget hurries the fading.</summary>
    public void Fade(StepClock clock)
    {
        double progress = Math.Max((double)clock.Step / Steps, clock.TimeUsed ?? 0);
        logReachPenalty = (float)(-Math.Log(2) * Math.Max(0, 1 - (progress / ReachFadesBy)));
        wordStrength = (float)(0.5 * Math.Max(0, 1 - (progress / WordsFadeBy)));
    }

    public float Of(SequenceBatch batch, int sentence, int start, int width)
    {
        if (wordStrength == 0)
        {
            return 1;
        }

        int edge = toRight ? start + width - 1 : start;
        bool reaches = edge == (toRight ? batch.Length(sentence) - 1 : 0);
        int word = batch.DistinctWords.Span[batch[sentence][edge]];
        return MathF.Exp((wordStrength * logAffinities[word]) + (reaches ? 0 : logReachPenalty));
    }
}
