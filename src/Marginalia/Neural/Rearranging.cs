using Marginalia.Inference;
using Marginalia.Numerics;

namespace Marginalia.Neural;

/// <summary>Operations on the tape that only move numbers.</summary>
internal static class Rearranging
{
    public static Tensor Transpose(this Tape tape, Tensor x)
    {
        Tensor result = tape.New(x.Columns, x.Rows);
        x.Value.Transposed.CopyTo(result.Value);
        tape.Record((x, result), static (tape, node) =>
        {
            Matrix<float> back = tape.Memory.Take(node.x.Rows, node.x.Columns);
            tape.Gradient(node.result).Transposed.CopyTo(back);
            back.AddTo(tape.Gradient(node.x));
        });
        return result;
    }

    /// <summary>Two tensors side by side.</summary>
    public static Tensor SideBySide(this Tape tape, Tensor left, Tensor right)
    {
        Tensor both = tape.New(left.Rows, left.Columns + right.Columns);
        left.Value.CopyTo(both.Value.SliceColumns(0, left.Columns));
        right.Value.CopyTo(both.Value.SliceColumns(left.Columns, right.Columns));
        tape.Record((left, right, both), static (tape, node) =>
        {
            Matrix<float> gradient = tape.Gradient(node.both);
            gradient.SliceColumns(0, node.left.Columns).AddTo(tape.Gradient(node.left));
            gradient.SliceColumns(node.left.Columns, node.right.Columns).AddTo(tape.Gradient(node.right));
        });
        return both;
    }

    /// <summary>From rows × (blocks · width) to blocks × (rows · width): a transpose whose entries are runs of numbers.</summary>
    public static Tensor TransposeBlocks(this Tape tape, Tensor x, int blocks)
    {
        int width = x.Columns / blocks;
        Tensor result = tape.New(blocks, x.Rows * width);
        Workers.ForRows(blocks, result.Columns, (x, result, width), static (job, block) =>
            job.x.Value.SliceColumns(block * job.width, job.width).CopyTo(job.result.Value.Fold(block, job.width)));
        tape.Record((x, result, width), static (tape, node) => Workers.ForRows(
            node.result.Rows,
            node.result.Columns,
            (from: tape.Gradient(node.result), to: tape.Gradient(node.x), node.width),
            static (job, block) => job.from.Fold(block, job.width).AddTo(job.to.SliceColumns(block * job.width, job.width))));
        return result;
    }

    /// <summary>
    /// Writes the logits of a <see cref="Band{T}"/> among some of its states, with minus infinity where there is no entry.
    /// </summary>
    /// <param name="tape">The tape.</param>
    /// <param name="band">The logits among all states.</param>
    /// <param name="kept">The states, rising.</param>
    /// <param name="into">A row for each kept state, as wide as the band.</param>
    public static void BandAmong(this Tape tape, Tensor band, ReadOnlyMemory<int> kept, Tensor into)
    {
        Workers.ForRows(into.Rows, 4L * into.Columns, (band, kept, into), static (job, row) =>
        {
            ReadOnlySpan<float> all = job.band.Value[job.kept.Span[row]];
            Span<float> logits = job.into.Value[row];
            for (int place = 0; place < logits.Length; place++)
            {
                int source = PlaceInBand(job.kept.Span, row, place, logits.Length);
                logits[place] = source < 0 ? float.NegativeInfinity : all[source];
            }
        });
        tape.Record((band, kept, into), static (tape, node) => Workers.ForRows(
            node.into.Rows,
            4L * node.into.Columns,
            (from: tape.Gradient(node.into), to: tape.Gradient(node.band), node.kept),
            static (job, row) =>
            {
                Span<float> all = job.to[job.kept.Span[row]];
                for (int place = 0; place < all.Length; place++)
                {
                    if (PlaceInBand(job.kept.Span, row, place, all.Length) is >= 0 and int source)
                    {
                        all[source] += job.from[row, place];
                    }
                }
            }));
    }

    private static int PlaceInBand(ReadOnlySpan<int> kept, int row, int place, int width)
    {
        int target = row + place - (width / 2);
        int source = target >= 0 && target < kept.Length ? kept[target] - kept[row] + (width / 2) : -1;
        return source < width ? source : -1;
    }
}
