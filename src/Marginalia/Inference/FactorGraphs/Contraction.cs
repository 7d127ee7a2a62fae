using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.FactorGraphs;

/// <summary>
/// Multiplies two tables and sums out the nodes that the result lacks, as a batch of matrix products. Each node belongs to at
/// least two of the three tables, so both derivatives are contractions too.
/// </summary>
internal sealed class Contraction
{
    private readonly int batches;
    private readonly int depth;
    private readonly Side left;
    private readonly Side right;
    private readonly Reordering? toResult;

    public Contraction(IReadOnlyList<int> sizes, int[] leftNodes, int[] rightNodes, int[] resultNodes)
    {
        // A node with one value has no effect on the layout.
        int[] Wide(int[] nodes) => Array.FindAll(nodes, node => sizes[node] > 1);
        int Entries(int[] nodes) => (int)GraphShape.Entries(sizes, nodes);

        // The larger table decides the order of the shared nodes, so that it is the less likely to be copied.
        (leftNodes, rightNodes, resultNodes) = (Wide(leftNodes), Wide(rightNodes), Wide(resultNodes));
        int[] shared = Entries(leftNodes) >= Entries(rightNodes)
            ? [.. leftNodes.Intersect(rightNodes)]
            : [.. rightNodes.Intersect(leftNodes)];
        int[] kept = [.. shared.Intersect(resultNodes)];
        int[] summed = [.. shared.Except(resultNodes)];
        Side Arrange(int[] nodes)
        {
            int[] own = [.. nodes.Except(shared)];
            int[] ownLast = [.. kept, .. summed, .. own];
            bool isOwnLast = own.Length > 0 && (summed.Length == 0 || nodes.SequenceEqual(ownLast));
            int[] wanted = isOwnLast ? ownLast : [.. kept, .. own, .. summed];
            return new Side(Entries(own), isOwnLast, Reordering.Between(sizes, nodes, wanted));
        }

        batches = Entries(kept);
        depth = Entries(summed);
        left = Arrange(leftNodes);
        right = Arrange(rightNodes);
        toResult = Reordering.Between(sizes, [.. kept, .. leftNodes.Except(shared), .. rightNodes.Except(shared)], resultNodes);
    }

    /// <summary>The sums of products, or with <paramref name="maximise"/> the largest products.</summary>
    public Weights Apply(Weights first, Weights second, bool maximise = false)
    {
        int length = batches * left.Own * right.Own;
        if (first.IsZero || second.IsZero)
        {
            return Weights.Zeros(length);
        }

        double[] result = new double[length];
        if (maximise || first.Scaled is null || second.Scaled is null)
        {
            MultiplyLogs(left.Arrange(first.Logs), right.Arrange(second.Logs), result, maximise);
            return Weights.OfLogs(toResult?.Apply(result) ?? result);
        }

        Multiply(left.Arrange(first.Scaled), right.Arrange(second.Scaled), result);
        return Weights.Of(toResult?.Apply(result) ?? result, first.Exponent + second.Exponent);
    }

    private static void MultiplyVector(Operand<double> matrix, Span<double> vector, Span<double> result)
    {
        for (int row = 0; row < matrix.Stored.Rows; row++)
        {
            if (!matrix.IsTransposed)
            {
                result[row] = Kernels<double>.Best.Dot(matrix.Stored[row], vector);
            }
            else if (vector[row] > 0)
            {
                TensorPrimitives.MultiplyAdd<double>(matrix.Stored[row], vector[row], result, result);
            }
        }
    }

    private void Multiply(double[] first, double[] second, double[] result)
    {
        int block = left.Own * right.Own;
        if (block == 1 && depth == 1)
        {
            TensorPrimitives.Multiply<double>(first, second, result);
            return;
        }

        for (int batch = 0; batch < batches; batch++)
        {
            Operand<double> rows = left.Block(first, batch, depth);
            Operand<double> columns = right.Block(second, batch, depth);
            if (right.Own == 1)
            {
                MultiplyVector(rows, second.AsSpan(batch * depth, depth), result.AsSpan(batch * block, block));
            }
            else if (left.Own == 1)
            {
                MultiplyVector(columns, first.AsSpan(batch * depth, depth), result.AsSpan(batch * block, block));
            }
            else
            {
                MatrixProduct.Multiply(rows, columns.Transposed, new(result, batch * block, left.Own, right.Own, right.Own));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MultiplyLogs(double[] first, double[] second, double[] result, bool maximise)
    {
        double[] terms = new double[depth];
        for (int index = 0; index < result.Length; index++)
        {
            (int batch, int place) = Math.DivRem(index, left.Own * right.Own);
            (int firstStart, int firstStride) = left.Line(batch, place / right.Own, depth);
            (int secondStart, int secondStride) = right.Line(batch, place % right.Own, depth);
            for (int term = 0; term < depth; term++)
            {
                terms[term] = first[firstStart + (term * firstStride)] + second[secondStart + (term * secondStride)];
            }

            result[index] = depth == 1 ? terms[0] : maximise ? TensorPrimitives.Max<double>(terms) : LogSpace.Normalise(terms);
        }
    }

    /// <summary>One operand, as batches of own × summed entries; or of summed × own, if its own nodes come last.</summary>
    private sealed record Side(int Own, bool IsOwnLast, Reordering? Order)
    {
        public double[] Arrange(double[] values) => Order?.Apply(values) ?? values;

        public Operand<double> Block(double[] values, int batch, int depth) => IsOwnLast
            ? new Matrix<double>(values, batch * Own * depth, depth, Own, Own).Transposed
            : new Matrix<double>(values, batch * Own * depth, Own, depth, depth);

        public (int Start, int Stride) Line(int batch, int own, int depth) =>
            IsOwnLast ? ((batch * Own * depth) + own, Own) : (((batch * Own) + own) * depth, 1);
    }

    /// <summary>A change in the order of a table's axes: each new axis's size, and its stride in the old table.</summary>
    private sealed record Reordering(int[] Sizes, int[] Strides)
    {
        public static Reordering? Between(IReadOnlyList<int> sizes, int[] from, int[] to) => from.SequenceEqual(to)
            ? null
            : new Reordering(
                Array.ConvertAll(to, node => sizes[node]),
                Array.ConvertAll(to, node => (int)GraphShape.Entries(sizes, from[(Array.IndexOf(from, node) + 1)..])));

        public double[] Apply(double[] values)
        {
            double[] result = new double[values.Length];
            Copy(values, 0, result, axis: 0);
            return result;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Copy(double[] values, int start, Span<double> result, int axis)
        {
            (int size, int stride) = (Sizes[axis], Strides[axis]);
            int inner = result.Length / size;
            for (int value = 0; value < size; value++)
            {
                if (inner == 1)
                {
                    result[value] = values[start + (value * stride)];
                }
                else
                {
                    Copy(values, start + (value * stride), result.Slice(value * inner, inner), axis + 1);
                }
            }
        }
    }
}
