using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Draws for the samplers of chains.</summary>
internal static class Draws
{
    /// <summary>An index in proportion to weights of any positive total. Never one of weight zero.</summary>
    public static int Index(ReadOnlySpan<double> weights, ref RandomStream random) =>
        Index(weights, TensorPrimitives.Sum(weights), ref random);

    /// <summary>The same where the total is known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Index(ReadOnlySpan<double> weights, double total, ref RandomStream random)
    {
        double left = random.NextDouble() * total;
        for (int index = 0; index < weights.Length; index++)
        {
            left -= weights[index];
            if (left < 0)
            {
                return index;
            }
        }

        return Math.Max(0, weights.LastIndexOfAnyExcept(0.0));
    }

    /// <summary>The state of every step of the data, drawn from a chain's posterior. No sequence may be impossible.</summary>
    public static int[] Paths(Chain chain, Observations data, RandomStream random)
    {
        var trellis = new Trellis(chain, LogMoves.Of(chain));
        return [.. data.ItemsWithin(null).SelectMany(item => trellis.SamplePaths(data, item, 1, random.Fork(item))[0])];
    }
}
