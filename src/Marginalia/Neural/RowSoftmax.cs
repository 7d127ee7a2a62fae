using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>The chance of dropping an entry, and the numbers that decide. The default drops nothing.</summary>
internal readonly record struct Dropout(double Rate, RandomStream Random)
{
    public Dropout Fork(string purpose) => new(Rate, Random.Fork(purpose));
}

/// <summary>Turns each row of logits into a distribution, with dropout, in one visit to the row.</summary>
internal static class RowSoftmax
{
    /// <summary>In place. A dropped logit becomes minus infinity; a row that would lose all of them keeps one.</summary>
    public static Tensor SoftmaxRows(this Tape tape, Tensor logits, Dropout dropout = default)
    {
        Workers.ForRows(logits.Rows, logits.Columns, (logits, dropout), static (job, row) =>
        {
            if (job.dropout.Rate > 0)
            {
                Drop(job.logits.Value[row], job.dropout.Rate, job.dropout.Random.Fork(row));
            }

            Kernels<float>.Best.Softmax(job.logits.Value[row]);
        });
        tape.Record(logits, static (tape, p) =>
            Workers.ForRows(p.Rows, p.Columns, (p, gradient: tape.Gradient(p)), static (job, row) =>
                Kernels<float>.Best.SoftmaxBackward(job.p.Value[row], job.gradient[row])));
        return logits;
    }

    /// <summary>In place, and also gives the logarithm of each row's normaliser, as one row.</summary>
    public static (Tensor Rows, Tensor LogTotals) SoftmaxRowsWithTotals(this Tape tape, Tensor logits)
    {
        Tensor totals = tape.New(1, logits.Rows);
        Workers.ForRows(logits.Rows, logits.Columns, (logits, totals), static (job, row) =>
        {
            Span<float> values = job.logits.Value[row];
            float peak = Kernels<float>.Best.Peak(values);
            float sum = Kernels<float>.Best.ExpBelow(values, peak);
            Kernels<float>.Best.Scale(values, 1 / sum);
            job.totals.Value[0, row] = peak + MathF.Log(sum);
        });
        tape.Record((logits, totals), static (tape, node) => Workers.ForRows(
            node.logits.Rows,
            node.logits.Columns,
            (p: node.logits.Value, gradient: tape.Gradient(node.logits), ofTotals: tape.Gradient(node.totals)),
            static (job, row) =>
            {
                Kernels<float>.Best.SoftmaxBackward(job.p[row], job.gradient[row]);
                TensorPrimitives.MultiplyAdd(job.p[row], job.ofTotals[0, row], job.gradient[row], job.gradient[row]);
            }));
        return (logits, totals);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Drop(Span<float> row, double rate, RandomStream random)
    {
        uint key = (uint)random.NextBits();
        var threshold = new Vector<uint>((uint)(rate * uint.MaxValue));
        int spared = random.Next(row.Length);
        float sparedLogit = row[spared];
        int lanes = Vector<float>.Count;
        int column = 0;
        for (; column + lanes <= row.Length; column += lanes)
        {
            Vector<float> dropped = Vector.LessThan(Hash(key + (uint)column), threshold).As<uint, float>();
            Vector<float> logits = new(row[column..]);
            Vector.ConditionalSelect(dropped, new Vector<float>(float.NegativeInfinity), logits).CopyTo(row[column..]);
        }

        Vector<uint> last = Hash(key + (uint)column);
        for (int lane = 0; column + lane < row.Length; lane++)
        {
            row[column + lane] = last[lane] < threshold[0] ? float.NegativeInfinity : row[column + lane];
        }

        if (!row.ContainsAnyExcept(float.NegativeInfinity))
        {
            row[spared] = sparedLogit;
        }
    }

    // Scrambles consecutive counters, so a column's fate does not depend on the vector width.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Hash(uint firstCounter)
    {
        Vector<uint> bits = (Vector<uint>.Indices + new Vector<uint>(firstCounter)) * 0x9E3779B1u;
        bits = (bits ^ (bits >>> 16)) * 0x85EBCA6Bu;
        return (bits ^ (bits >>> 13)) * 0xC2B2AE35u;
    }
}
