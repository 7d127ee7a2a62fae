using System.Numerics.Tensors;
using Marginalia.Inference.Beams;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Puts similar states side by side, so that those which matter at a step fall in few blocks. It halves the states again
/// and again, at whole blocks, along the direction in which they differ most.
/// </summary>
internal static class StateOrder
{
    private const int Rounds = 4;

    /// <summary>The rows of <paramref name="points"/> in their new order.</summary>
    public static int[] Of(Matrix<float> points)
    {
        int[] order = [.. Enumerable.Range(0, points.Rows)];
        float[] keys = new float[order.Length];
        for (Range[] parts = [0..order.Length]; parts.Length > 0;)
        {
            var halves = new Range[parts.Length][];
            Workers.For(parts.Length, parts, (all, part) => halves[part] = Halve(points, order, keys, all[part]));
            parts = [.. halves.SelectMany(pair => pair)];
        }

        return order;
    }

    private static Range[] Halve(Matrix<float> points, int[] order, float[] allKeys, Range range)
    {
        Span<int> states = order.AsSpan(range);
        Span<float> keys = allKeys.AsSpan(range);
        if (states.Length <= BlockTable.BlockSize)
        {
            return [];
        }

        float[] mean = new float[points.Columns];
        foreach (int state in states)
        {
            TensorPrimitives.MultiplyAdd(points[state], 1f / states.Length, mean, mean);
        }

        // Power iteration on the covariance.
        float[] direction = new float[points.Columns];
        TensorPrimitives.Subtract(points[states[0]], points[states[^1]], direction);
        for (int round = 0; ; round++)
        {
            float centre = TensorPrimitives.Dot<float>(mean, direction);
            for (int place = 0; place < states.Length; place++)
            {
                keys[place] = TensorPrimitives.Dot<float>(points[states[place]], direction) - centre;
            }

            if (round == Rounds)
            {
                break;
            }

            Array.Clear(direction);
            for (int place = 0; place < states.Length; place++)
            {
                TensorPrimitives.MultiplyAdd(points[states[place]], keys[place], direction, direction);
            }

            TensorPrimitives.Divide(direction, TensorPrimitives.Norm<float>(direction) + 1e-20f, direction);
        }

        // The cut is at the block nearest to the mean, but leaves each side at least an eighth.
        keys.Sort(states);
        int blocks = Workers.Pieces(states.Length, BlockTable.BlockSize);
        int below = Math.Abs(keys.BinarySearch(0f));
        int least = Math.Max(1, blocks / 8);
        int cut = Math.Clamp((below + (BlockTable.BlockSize / 2)) / BlockTable.BlockSize, least, blocks - least);
        int middle = range.Start.Value + (cut * BlockTable.BlockSize);
        return [range.Start..middle, middle..range.End];
    }
}
