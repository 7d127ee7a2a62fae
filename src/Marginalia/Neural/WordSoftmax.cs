using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>
/// Normalises a words × states table of logits over the words, and picks the rows that a batch needs. Blocks of rows
/// are exponentiated against their own peaks while in cache, and p = stored value · the block's factor. The table is
/// never normalised in memory, and its gradient overwrites it, so each direction passes over it once.
/// </summary>
internal static class WordSoftmax
{
    private const int RowsPerBlock = 64;

    /// <summary>p(word | state) for the chosen distinct words: chosen × states. Consumes the logits.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="logits">words × states, read by nothing else.</param>
    /// <param name="bias">1 × words, added to each word's logits; or null.</param>
    /// <param name="chosen">Distinct rows.</param>
    public static Tensor SoftmaxOverWords(this Tape tape, Tensor logits, Tensor? bias, ReadOnlyMemory<int> chosen)
    {
        int blocks = Workers.Pieces(logits.Rows, RowsPerBlock);
        var node = new Node(
            logits, bias, chosen, tape.Memory.Take(blocks, logits.Columns), tape.New(chosen.Length, logits.Columns));
        Matrix<float> sums = tape.Memory.Take(blocks, logits.Columns);
        Workers.ForRows(blocks, RowsPerBlock * logits.Columns, (node, sums), static (job, block) =>
            Exponentiate(job.node, block, job.sums[block]));
        TurnPeaksIntoFactors(node.Factors, sums, tape.Memory.TakeZeros(3, logits.Columns));
        Workers.ForRows(chosen.Length, logits.Columns, node, static (node, row) =>
        {
            int word = node.Chosen.Span[row];
            TensorPrimitives.Multiply(node.Logits.Value[word], node.Factors[word / RowsPerBlock], node.Result.Value[row]);
        });
        tape.Record(node, static (tape, node) => Backward(tape, node));
        return node.Result;
    }

    private static void Exponentiate(in Node node, int block, Span<float> sums)
    {
        int first = block * RowsPerBlock;
        int end = Math.Min(node.Logits.Rows, first + RowsPerBlock);
        Span<float> peaks = node.Factors[block];
        peaks.Fill(float.NegativeInfinity);
        sums.Clear();
        for (int word = first; word < end; word++)
        {
            Kernels<float>.Best.RaisePeaks(node.Logits.Value[word], node.Bias?.Value[0, word] ?? 0, peaks);
        }

        for (int word = first; word < end; word++)
        {
            Kernels<float>.Best.ExpBelowPeaks(node.Logits.Value[word], node.Bias?.Value[0, word] ?? 0, peaks, sums);
        }
    }

    // factor[b] = exp(peak[b] - top) / Σ_b exp(peak[b] - top) · sum[b], in each column.
    private static void TurnPeaksIntoFactors(Matrix<float> peaks, Matrix<float> sums, Matrix<float> zeros)
    {
        Span<float> top = zeros[0];
        Span<float> total = zeros[1];
        top.Fill(float.NegativeInfinity);
        for (int block = 0; block < peaks.Rows; block++)
        {
            Kernels<float>.Best.RaisePeaks(peaks[block], 0, top);
        }

        for (int block = 0; block < peaks.Rows; block++)
        {
            Kernels<float>.Best.ExpBelowPeaks(peaks[block], 0, top, sums: zeros[2]);
            TensorPrimitives.MultiplyAdd(peaks[block], sums[block], total, total);
        }

        for (int block = 0; block < peaks.Rows; block++)
        {
            TensorPrimitives.Divide(peaks[block], total, peaks[block]);
        }
    }

    // With counts = gradient ⊙ p on the chosen rows, the logits' gradient is counts - p · (each column's total count).
    private static void Backward(Tape tape, in Node node)
    {
        Matrix<float> counts = tape.Gradient(node.Result);
        Workers.ForRows(counts.Rows, counts.Columns, (counts, node.Result), static (job, row) =>
            TensorPrimitives.Multiply(job.counts[row], job.Result.Value[row], job.counts[row]));
        Matrix<float> totals = tape.Memory.TakeZeros(1, counts.Columns);
        counts.AddRowsTo(totals[0]);
        foreach (ref float total in totals[0])
        {
            // An unused state would fill its column with denormals.
            total = Math.Abs(total) < 1e-10f ? 0 : -total;
        }

        Matrix<float> biasGradient = node.Bias is null ? default : tape.Gradient(node.Bias);
        Workers.ForRows(node.Factors.Rows, RowsPerBlock * counts.Columns, (node, totals, biasGradient), static (job, block) =>
            SpreadTotals(job.node, block, job.totals[0], job.biasGradient));
        counts.ScatterAddTo(node.Chosen, node.Logits.Value);
        for (int row = 0; node.Bias is not null && row < counts.Rows; row++)
        {
            biasGradient[0, node.Chosen.Span[row]] += Kernels<float>.Best.Sum(counts[row]);
        }

        node.Logits.Gradient = node.Logits.Value;
        node.Logits.HasGradient = true;
    }

    private static void SpreadTotals(in Node node, int block, ReadOnlySpan<float> totals, Matrix<float> biasGradient)
    {
        Span<float> factors = node.Factors[block];
        TensorPrimitives.Multiply(factors, totals, factors);
        for (int word = block * RowsPerBlock; word < Math.Min(node.Logits.Rows, (block + 1) * RowsPerBlock); word++)
        {
            Span<float> row = node.Logits.Value[word];
            TensorPrimitives.Multiply(row, factors, row);
            if (!biasGradient.IsEmpty)
            {
                biasGradient[0, word] += Kernels<float>.Best.Sum(row);
            }
        }
    }

    private readonly record struct Node(
        Tensor Logits, Tensor? Bias, ReadOnlyMemory<int> Chosen, Matrix<float> Factors, Tensor Result);
}
