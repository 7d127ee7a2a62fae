using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;

namespace Marginalia.Neural;

/// <summary>Inside-outside as the last node of a tape.</summary>
internal sealed class ChartNode(InsideOutside chart)
{
    private readonly TapedMap lift = new();

    /// <summary>Forces the state-space order of Yang, Liu and Tu (2022, §3), to compare with it.</summary>
    public bool KeepsFactorsApart { get; init; }

    public void Weigh(ISpanWeights? weights) => chart.Weights = weights;

    /// <summary>The total log-likelihood of the batch's possible sentences, whose gradient the tape will carry.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="batch">Symbols that are rows of <paramref name="words"/>.</param>
    /// <param name="root">As <see cref="InsideOutside.Inside"/> takes it.</param>
    /// <param name="left">The lift, or its first factor.</param>
    /// <param name="right">Its second factor, or null.</param>
    /// <param name="words">Each symbol's vector as a child.</param>
    public double LogLikelihood(Tape tape, SequenceBatch batch, Tensor root, Factor left, Factor? right, Tensor words)
    {
        LinearMap<float> map = lift.Prepare(tape, left, right, KeepsFactorsApart ? 0 : ChartLayout.Phrases(batch));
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
