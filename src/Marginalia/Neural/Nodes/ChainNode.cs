using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>Forward-backward as the last node of a tape.</summary>
internal sealed class ChainNode
{
    private readonly ForwardBackward<float> chain = new();
    private readonly TapedMap transition = new();

    // An expected count is the probability times its gradient.
    public static void AddEmissionGradient(Tape tape, ForwardBackward<float> chain, Tensor emission)
    {
        Matrix<float> gradient = tape.Gradient(emission);
        chain.AddEmissionCounts(gradient);
        Workers.ForRows(gradient.Rows, gradient.Columns, (gradient, emission), static (job, row) =>
            Kernels<float>.Best.DivideWherePositive(job.gradient[row], job.emission.Value[row]));
    }

    /// <summary>The total log-likelihood of the batch's possible sequences, whose gradient the tape will carry.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="batch">Symbols that are rows of <paramref name="emission"/>.</param>
    /// <param name="start">1 × r.</param>
    /// <param name="left">r × r, or r × m if there is a second factor. With fewer rows, the other entries are carried.</param>
    /// <param name="right">m × r, or null.</param>
    /// <param name="emission">symbols × r, read by nothing else.</param>
    /// <param name="band">The diagonals of a band that is added to the transition, or null.</param>
    public double LogLikelihood(
        Tape tape, SequenceBatch batch, Tensor start, Factor left, Factor? right, Tensor emission, Tensor? band = null)
    {
        LinearMap<float> map = transition.Prepare(tape, left, right, batch.Tokens, band);
        chain.Forward(batch, start.Value, map, emission.Value, keepSteps: true);
        tape.Record((node: this, start, emission), static (tape, state) =>
            state.node.Backward(tape, state.start, state.emission));
        return chain.TotalLogLikelihood();
    }

    private void Backward(Tape tape, Tensor start, Tensor emission)
    {
        chain.Backward(transition.Transpose());
        transition.AddGradients(tape, chain.Trace);
        chain.AddStartGradient(tape.Gradient(start)[0]);
        AddEmissionGradient(tape, chain, emission);
    }
}
