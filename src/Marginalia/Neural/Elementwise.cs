using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Neural;

/// <summary>Entry-by-entry products on the tape.</summary>
internal static class Elementwise
{
    /// <summary>left ⊙ right.</summary>
    public static Tensor Multiply(this Tape tape, Tensor left, Tensor right)
    {
        Tensor product = tape.New(left.Rows, left.Columns);
        Workers.ForRows(product.Rows, product.Columns, (left, right, product), static (job, row) =>
            TensorPrimitives.Multiply(job.left.Value[row], job.right.Value[row], job.product.Value[row]));
        tape.Record((left, right, product), static (tape, node) =>
        {
            AddProduct(tape.Gradient(node.product), node.right.Value, tape.Gradient(node.left));
            AddProduct(tape.Gradient(node.product), node.left.Value, tape.Gradient(node.right));
        });
        return product;
    }

    /// <summary>Zeroes each entry at the dropout's rate, and scales the others so that the mean is kept.</summary>
    public static Tensor DropEntries(this Tape tape, Tensor x, Dropout dropout)
    {
        if (dropout.Rate == 0)
        {
            return x;
        }

        Tensor mask = tape.New(x.Rows, x.Columns);
        Workers.ForRows(x.Rows, 4L * x.Columns, (mask, dropout), static (job, row) =>
        {
            RandomStream random = job.dropout.Random.Fork(row);
            float kept = (float)(1 / (1 - job.dropout.Rate));
            foreach (ref float entry in job.mask.Value[row])
            {
                entry = kept * Convert.ToInt32(random.NextDouble() >= job.dropout.Rate);
            }
        });
        return tape.Multiply(x, mask);
    }

    private static void AddProduct(Matrix<float> left, Matrix<float> right, Matrix<float> sum) =>
        Workers.ForRows(sum.Rows, sum.Columns, (left, right, sum), static (job, row) =>
            TensorPrimitives.MultiplyAdd(job.left[row], job.right[row], job.sum[row], job.sum[row]));
}
