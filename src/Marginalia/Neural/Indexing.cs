using Marginalia.Numerics;

namespace Marginalia.Neural;

/// <summary>Choosing rows on the tape.</summary>
internal static class Indexing
{
    /// <summary>Copies of some rows, which may repeat. The list must not change before the backward pass.</summary>
    public static Tensor Gather(this Tape tape, Tensor x, ReadOnlyMemory<int> rows)
    {
        Tensor chosen = tape.New(rows.Length, x.Columns);
        Workers.ForRows(rows.Length, x.Columns, (x, rows, chosen), static (job, row) =>
            job.x.Value[job.rows.Span[row]].CopyTo(job.chosen.Value[row]));
        tape.Record((x, rows, chosen), static (tape, node) =>
            tape.Gradient(node.chosen).ScatterAddTo(node.rows, tape.Gradient(node.x)));
        return chosen;
    }
}
