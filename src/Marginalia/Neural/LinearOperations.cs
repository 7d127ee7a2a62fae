using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>
/// Products, sums and activations on the tape. An operation that works in place needs an input that nothing else
/// reads, forward or backward, such as a fresh product.
/// </summary>
internal static class LinearOperations
{
    private const int RowsPerBlock = 128;

    /// <summary>left · right, in a new tensor or in the given one.</summary>
    public static Tensor Product(this Tape tape, Factor left, Factor right, Tensor? into = null)
    {
        Tensor result = into ?? tape.New(left.Value.Rows, right.Value.Columns);
        tape.Multiply(left.Value, right.Value, result.Value, accumulate: false);
        tape.Record((left, right, result), static (tape, node) =>
        {
            Matrix<float> gradient = tape.Gradient(node.result);
            tape.AddProductToGradient(node.left, gradient, node.right.Value.Transposed);
            tape.AddProductToGradient(node.right, node.left.Value.Transposed, gradient);
        });
        return result;
    }

    public static Tensor Add(this Tape tape, Tensor left, Tensor right)
    {
        Tensor sum = tape.New(left.Rows, left.Columns);
        Workers.ForRows(sum.Rows, sum.Columns, (left, right, sum), static (job, row) =>
            TensorPrimitives.Add(job.left.Value[row], job.right.Value[row], job.sum.Value[row]));
        tape.Record((left, right, sum), static (tape, node) =>
        {
            Matrix<float> gradient = tape.Gradient(node.sum);
            PassOn(tape, gradient, node.right, mayKeep: false);
            PassOn(tape, gradient, node.left, mayKeep: true);
        });
        return sum;
    }

    /// <summary>In place: adds a 1 × columns bias to every row, and then takes max(0, ·) if asked.</summary>
    public static Tensor AddBias(this Tape tape, Tensor x, Tensor bias, bool rectify)
    {
        Workers.ForRows(x.Rows, x.Columns, (x, bias, rectify), static (job, row) =>
        {
            if (job.rectify)
            {
                Kernels<float>.Best.AddAndRectify(job.x.Value[row], job.bias.Value[0]);
            }
            else
            {
                TensorPrimitives.Add(job.x.Value[row], job.bias.Value[0], job.x.Value[row]);
            }
        });
        tape.Record((x, bias, rectify), static (tape, node) => BiasBackward(tape, node.x, node.bias, node.rectify));
        return x;
    }

    // Blocks of a fixed height are summed apart and then together, so the order does not depend on the threads.
    private static void BiasBackward(Tape tape, Tensor x, Tensor bias, bool rectify)
    {
        Matrix<float> gradient = tape.Gradient(x);
        Matrix<float> sums = tape.Memory.Take(Workers.Pieces(x.Rows, RowsPerBlock), x.Columns);
        Workers.ForRows(sums.Rows, RowsPerBlock * x.Columns, (x, gradient, sums, rectify), static (job, block) =>
        {
            Span<float> sum = job.sums[block];
            sum.Clear();
            for (int row = block * RowsPerBlock; row < Math.Min(job.x.Rows, (block + 1) * RowsPerBlock); row++)
            {
                if (job.rectify)
                {
                    Kernels<float>.Best.RectifyBackward(job.x.Value[row], job.gradient[row]);
                }

                TensorPrimitives.Add(sum, job.gradient[row], sum);
            }
        });
        sums.AddRowsTo(tape.Gradient(bias)[0]);
    }

    // A sum's gradient is finished with, so one of its terms can take over the memory.
    private static void PassOn(Tape tape, Matrix<float> gradient, Tensor term, bool mayKeep)
    {
        if (mayKeep && term.Owner is null && term.Gradient.IsEmpty)
        {
            term.Gradient = gradient;
            term.HasGradient = true;
            return;
        }

        Matrix<float> target = tape.GradientToWrite(term, out bool accumulate);
        if (accumulate)
        {
            gradient.AddTo(target);
        }
        else
        {
            gradient.CopyTo(target);
        }
    }
}
