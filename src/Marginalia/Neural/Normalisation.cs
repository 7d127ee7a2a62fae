using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>Root-mean-square normalisation (Zhang and Sennrich 2019), without a learned gain.</summary>
internal static class Normalisation
{
    private const float Epsilon = 1e-6f;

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

    private static float InverseSize(ReadOnlySpan<float> x) =>
        1 / MathF.Sqrt((Kernels<float>.Best.Dot(x, x) / x.Length) + Epsilon);

    // With y = s · x and s = 1 / rms(x): dx = s · (dy - x · s² · mean(x ⊙ dy)).
    private static void Backward(ReadOnlySpan<float> x, ReadOnlySpan<float> dy, Span<float> dx)
    {
        float s = InverseSize(x);
        TensorPrimitives.MultiplyAdd(dy, s, dx, dx);
        TensorPrimitives.MultiplyAdd(x, -s * s * s * Kernels<float>.Best.Dot(x, dy) / x.Length, dx, dx);
    }
}
