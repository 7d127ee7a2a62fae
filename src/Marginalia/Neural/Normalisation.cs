using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>Root-mean-square normalisation (Zhang and Sennrich 2019), and the two steps that make it a layer norm.</summary>
internal static class Normalisation
{
    private const float Epsilon = 1e-6f;
    private const int RowsPerBlock = 128;

    /// <summary>Scales each row to a root mean square of one.</summary>
    public static Tensor NormaliseRows(this Tape tape, Tensor x)
    {
        Tensor y = tape.New(x.Rows, x.Columns);
        Workers.ForRows(x.Rows, x.Columns, (x, y), static (job, row) =>
            TensorPrimitives.Multiply(job.x.Value[row], InverseSize(job.x.Value[row]), job.y.Value[row]));
        tape.Record((x, y), static (tape, node) => Workers.ForRows(
            node.x.Rows,
            node.x.Columns,
            (node.x, from: tape.Gradient(node.y), to: tape.Gradient(node.x)),
            static (job, row) => Backward(job.x.Value[row], job.from[row], job.to[row])));
        return y;
    }

    /// <summary>In place: subtracts each row's mean. That map is its own transpose.</summary>
    public static Tensor CentreRows(this Tape tape, Tensor x)
    {
        Centre(x.Value);
        tape.Record(x, static (tape, x) => Centre(tape.Gradient(x)));
        return x;
    }

    /// <summary>Multiplies every row by a 1 × columns gain.</summary>
    public static Tensor ScaleColumns(this Tape tape, Tensor x, Tensor gain)
    {
        Tensor y = tape.New(x.Rows, x.Columns);
        Workers.ForRows(x.Rows, x.Columns, (x, gain, y), static (job, row) =>
            TensorPrimitives.Multiply(job.x.Value[row], job.gain.Value[0], job.y.Value[row]));
        tape.Record((x, gain, y), static (tape, node) => GainBackward(tape, node.x, node.gain, tape.Gradient(node.y)));
        return y;
    }

    /// <summary>In place: subtracts from each row of logits half the squared length of that row of the vectors.</summary>
    public static Tensor SubtractHalfSquares(this Tape tape, Tensor logits, Tensor vectors)
    {
        Workers.ForRows(logits.Rows, vectors.Columns, (logits, vectors), static (job, row) =>
        {
            float half = Kernels<float>.Best.Dot(job.vectors.Value[row], job.vectors.Value[row]) / 2;
            TensorPrimitives.Subtract(job.logits.Value[row], half, job.logits.Value[row]);
        });
        tape.Record((logits, vectors), static (tape, node) => Workers.ForRows(
            node.logits.Rows,
            node.vectors.Columns,
            (node.vectors, from: tape.Gradient(node.logits), to: tape.Gradient(node.vectors)),
            static (job, row) => TensorPrimitives.MultiplyAdd(
                job.vectors.Value[row], -Kernels<float>.Best.Sum(job.from[row]), job.to[row], job.to[row])));
        return logits;
    }

    private static void Centre(Matrix<float> x) => Workers.ForRows(x.Rows, x.Columns, x, static (x, row) =>
        TensorPrimitives.Subtract(x[row], Kernels<float>.Best.Sum(x[row]) / x.Columns, x[row]));

    private static float InverseSize(ReadOnlySpan<float> x) =>
        1 / MathF.Sqrt((Kernels<float>.Best.Dot(x, x) / x.Length) + Epsilon);

    // With y = s · x and s = 1 / rms(x): dx = s · (dy - x · s² · mean(x ⊙ dy)).
    private static void Backward(ReadOnlySpan<float> x, ReadOnlySpan<float> dy, Span<float> dx)
    {
        float s = InverseSize(x);
        TensorPrimitives.MultiplyAdd(dy, s, dx, dx);
        TensorPrimitives.MultiplyAdd(x, -s * s * s * Kernels<float>.Best.Dot(x, dy) / x.Length, dx, dx);
    }

    // Blocks of a fixed height are summed apart and then together, so the order does not depend on the threads.
    private static void GainBackward(Tape tape, Tensor x, Tensor gain, Matrix<float> from)
    {
        Matrix<float> sums = tape.Memory.TakeZeros(Workers.Pieces(x.Rows, RowsPerBlock), x.Columns);
        Workers.ForRows(sums.Rows, RowsPerBlock * x.Columns, (x, gain, from, to: tape.Gradient(x), sums), static (job, block) =>
        {
            for (int row = block * RowsPerBlock; row < Math.Min(job.x.Rows, (block + 1) * RowsPerBlock); row++)
            {
                TensorPrimitives.MultiplyAdd(job.from[row], job.x.Value[row], job.sums[block], job.sums[block]);
                TensorPrimitives.MultiplyAdd(job.from[row], job.gain.Value[0], job.to[row], job.to[row]);
            }
        });
        sums.AddRowsTo(tape.Gradient(gain)[0]);
    }
}
