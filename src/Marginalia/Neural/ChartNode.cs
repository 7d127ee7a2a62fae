using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;

namespace Marginalia.Neural;

/// <summary>Inside-outside as the last node of a tape.</summary>
internal sealed class ChartNode
{
    private readonly InsideOutside chart = new();
    private readonly TapedMap lift = new();

    public void Weigh(ISpanWeights? weights) => chart.Weights = weights;

    /// <summary>The total log-likelihood of the batch's possible sentences, whose gradient the tape will carry.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="batch">Symbols that are rows of <paramref name="words"/>.</param>
    /// <param name="root">1 × r.</param>
    /// <param name="left">r × 2r, or r × nonterminals if there is a second factor.</param>
    /// <param name="right">nonterminals × 2r, or null.</param>
    /// <param name="words">symbols × 2r.</param>
    public double LogLikelihood(Tape tape, SequenceBatch batch, Tensor root, Factor left, Factor? right, Tensor words)
    {
        LinearMap<float> map = lift.Prepare(tape, left, right, ChartLayout.Phrases(batch));
        chart.Inside(batch, root.Value, map, words.Value, keepCells: true);
        tape.Record((node: this, root, words), static (tape, state) => state.node.Backward(tape, state.root, state.words));
        double total = 0;
        for (int sentence = 0; sentence < batch.Count; sentence++)
        {
            total += double.IsFinite(chart.LogLikelihood(sentence)) ? chart.LogLikelihood(sentence) : 0;
        }

        return total;
    }

    private void Backward(Tape tape, Tensor root, Tensor words)
    {
        chart.Outside(lift.Transpose());
        lift.AddGradients(tape, chart.Trace);
        chart.AddRootGradient(tape.Gradient(root)[0]);
        chart.AddWordGradient(tape.Gradient(words));
    }
}
