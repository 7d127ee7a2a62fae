using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Tensor = Marginalia.Neural.Tensor;

namespace Marginalia.Models.Sequences;

/// <summary>On the tape: for each kept state, a softmax over only the words that it can emit.</summary>
internal sealed class BlockEmissions(StateBlocks blocks, KeptStates kept, Tensor words, Tensor? bias)
{
    private const int SlotsAtOnce = 256;

    // One entry for each pair of a word and a state that can emit it, state by state.
    private readonly float[] probabilities = new float[blocks.Entries.Length];
    private readonly float[] gradients = new float[blocks.Entries.Length];

    /// <summary>chosen words × slots: p(word | the slot's state), or zero for a hole.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="emitting">kept states × dim.</param>
    /// <param name="chosen">Distinct words.</param>
    public Tensor Apply(Tape tape, Tensor emitting, ReadOnlyMemory<int> chosen)
    {
        Workers.ForRows(emitting.Rows, CostOfState(emitting), (layer: this, emitting), static (job, row) =>
            job.layer.Normalise(row, job.emitting.Value[row]));
        Tensor result = tape.New(chosen.Length, kept.Width);
        Workers.ForRows(result.Rows, 4L * result.Columns, (probabilities, kept, chosen, result), static (job, row) =>
        {
            Span<float> shares = job.result.Value[row];
            for (int slot = 0; slot < shares.Length; slot++)
            {
                (int state, int entry) = job.kept.At(job.chosen.Span[row], slot);
                shares[slot] = state < 0 ? 0 : job.probabilities[entry];
            }
        });
        tape.Record((layer: this, emitting, chosen, result), static (tape, node) =>
            node.layer.Backward(tape, node.emitting, node.chosen, tape.Gradient(node.result)));
        return result;
    }

    private long CostOfState(Tensor emitting) => (long)emitting.Columns * probabilities.Length / blocks.States;

    private Span<float> OfState(float[] table, int row) =>
        table.AsSpan(blocks.FirstEntries[kept.States.Span[row]]..blocks.FirstEntries[kept.States.Span[row] + 1]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Normalise(int row, ReadOnlySpan<float> vector)
    {
        ReadOnlySpan<int> allowed = blocks.WordsOf(kept.States.Span[row]);
        ReadOnlySpan<float> biases = bias is null ? [] : bias.Value[0];
        Span<float> logits = OfState(probabilities, row);
        for (int place = 0; place < logits.Length; place++)
        {
            logits[place] =
                TensorPrimitives.Dot(words.Value[allowed[place]], vector) + (biases.IsEmpty ? 0 : biases[allowed[place]]);
        }

        Kernels<float>.Best.Softmax(logits);
    }

    private void Backward(Tape tape, Tensor emitting, ReadOnlyMemory<int> chosen, Matrix<float> from)
    {
        Array.Clear(gradients);
        Workers.ForRows(from.Rows, 4L * from.Columns, (gradients, kept, chosen, from), static (job, row) =>
        {
            for (int slot = 0; slot < job.from.Columns; slot++)
            {
                job.gradients[job.kept.At(job.chosen.Span[row], slot).Entry] = job.from[row, slot];
            }
        });
        Workers.ForRows(emitting.Rows, CostOfState(emitting), (layer: this, sums: tape.Gradient(emitting)), static (job, row) =>
            job.layer.AddForState(row, job.sums[row]));
        Matrix<float> biasSums = bias is null ? default : tape.Gradient(bias);
        var byWord = (layer: this, emitting, sums: tape.Gradient(words), biasSums);
        Workers.ForRows(words.Rows, (long)kept.Width * words.Columns, byWord, static (job, word) =>
        {
            float total = job.layer.AddForWord(word, job.emitting.Value, job.sums[word]);
            if (!job.biasSums.IsEmpty)
            {
                job.biasSums[0, word] += total;
            }
        });
    }

    private void AddForState(int row, Span<float> sum)
    {
        Span<float> gradient = OfState(gradients, row);
        Kernels<float>.Best.SoftmaxBackward(OfState(probabilities, row), gradient);
        Kernels<float>.Best.AddWeightedRows(gradient, blocks.WordsOf(kept.States.Span[row]), words.Value, sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float AddForWord(int word, Matrix<float> emitting, Span<float> sum)
    {
        Span<float> weights = stackalloc float[SlotsAtOnce];
        Span<int> rows = stackalloc int[SlotsAtOnce];
        float total = 0;
        for (int slot = 0; slot < kept.Width;)
        {
            int count = 0;
            for (; slot < kept.Width && count < SlotsAtOnce; slot++)
            {
                (rows[count], int entry) = kept.At(word, slot);
                weights[count] = gradients[entry];
                count += rows[count] < 0 ? 0 : 1;
            }

            Kernels<float>.Best.AddWeightedRows(weights[..count], rows[..count], emitting, sum);
            total += Kernels<float>.Best.Sum(weights[..count]);
        }

        return total;
    }
}
