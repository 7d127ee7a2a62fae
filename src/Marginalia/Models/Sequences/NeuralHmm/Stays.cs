using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;
using Tensor = Marginalia.Neural.Tensor;

namespace Marginalia.Models.Sequences;

/// <summary>On the tape: truncated Poisson stays, which turn states into the nodes of a <see cref="Chain"/>.</summary>
internal sealed class Stays(ParameterSet parameters, int states, int longest, double firstRate)
{
    private readonly Tensor logRates = parameters.Of("stays", states, 1, (_, _) => Math.Log(firstRate));

    /// <summary>rows × (levels · states): the weight of each state, times the chance of each of its stays.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="weights">rows × states.</param>
    /// <param name="lengths">levels × states.</param>
    public static Tensor Enter(Tape tape, Tensor weights, Tensor lengths)
    {
        Tensor nodes = tape.New(weights.Rows, lengths.Rows * lengths.Columns);
        for (int row = 0; row < weights.Rows; row++)
        {
            for (int level = 0; level < lengths.Rows; level++)
            {
                TensorPrimitives.Multiply(
                    weights.Value[row], lengths.Value[level], nodes.Value.Fold(row, lengths.Columns)[level]);
            }
        }

        tape.Record((weights, lengths, nodes), static (tape, node) =>
        {
            (Matrix<float> ofWeights, Matrix<float> ofLengths) = (tape.Gradient(node.weights), tape.Gradient(node.lengths));
            for (int row = 0; row < ofWeights.Rows; row++)
            {
                Matrix<float> from = tape.Gradient(node.nodes).Fold(row, ofWeights.Columns);
                for (int level = 0; level < from.Rows; level++)
                {
                    TensorPrimitives.MultiplyAdd(from[level], node.lengths.Value[level], ofWeights[row], ofWeights[row]);
                    TensorPrimitives.MultiplyAdd(from[level], node.weights.Value[row], ofLengths[level], ofLengths[level]);
                }
            }
        });
        return nodes;
    }

    /// <summary>levels × kept states: p(stay of d steps) ∝ exp(d · log rate - log d!).</summary>
    public Tensor Table(Tape tape, ReadOnlyMemory<int> kept)
    {
        Tensor steps = tape.New(1, longest);
        Tensor logBase = tape.New(1, longest);
        for (int level = 0; level < longest; level++)
        {
            steps.Value[0, level] = level + 1;
            logBase.Value[0, level] = level == 0 ? 0 : logBase.Value[0, level - 1] - MathF.Log(level + 1);
        }

        Tensor logits = tape.AddBias(tape.Product(tape.Gather(logRates, kept), steps), logBase, rectify: false);
        return tape.Transpose(tape.SoftmaxRows(logits));
    }

    /// <summary>Gives every level its state's density, except at a sequence's last step, where the stay must end.</summary>
    public Tensor Repeat(Tape tape, Tensor densities, SequenceBatch batch)
    {
        Tensor nodes = tape.New(densities.Rows, longest * densities.Columns);
        Workers.ForRows(nodes.Rows, nodes.Columns, (densities, nodes), static (job, row) =>
        {
            for (int first = 0; first < job.nodes.Columns; first += job.densities.Columns)
            {
                job.densities.Value[row].CopyTo(job.nodes.Value[row][first..]);
            }
        });
        for (int sequence = 0; sequence < batch.Count; sequence++)
        {
            nodes.Value[batch[sequence][^1]][densities.Columns..].Clear();
        }

        // The chain gives a density of zero no gradient.
        tape.Record((densities, nodes), static (tape, node) => Workers.ForRows(
            node.nodes.Rows,
            node.nodes.Columns,
            (from: tape.Gradient(node.nodes), to: tape.Gradient(node.densities)),
            static (job, row) => job.from.Fold(row, job.to.Columns).AddRowsTo(job.to[row])));
        return nodes;
    }

    public void Write(ModelFile file) =>
        PoissonDurations.Nearest(Enumerable.Range(0, logRates.Rows).Select(state => Math.Exp(logRates.Value[state, 0])), longest)
            .Write(file);
}
