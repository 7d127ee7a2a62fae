using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The beam sampler of Van Gael et al. (2008), as Tripuraneni et al. (2015) describe it. Each step draws a slice below the
/// chance of its present move. Only finitely many moves pass the slices, and a path is drawn exactly among those.
/// </summary>
internal sealed class BeamSampler : IPathSampler
{
    private readonly Arena<double> memory = new();
    private double[] slices = [];

    public void Resample(DrawnChain chain, int[] path, RandomStream random)
    {
        int[] offsets = chain.Steps.Data.Offsets;
        Span<double> heights = Buffers.Reserve(ref slices, path.Length);
        for (int item = 0; item + 1 < offsets.Length; item++)
        {
            for (int step = offsets[item], from = DrawnChain.Start; step < offsets[item + 1]; from = path[step++])
            {
                heights[step] = (1 - random.NextDouble()) * chain.Row(from)[path[step]];
            }
        }

        for (double lowest = TensorPrimitives.Min<double>(heights); chain.LargestRest() > lowest;)
        {
            chain.Extend();
        }

        for (int item = 0; item + 1 < offsets.Length; item++)
        {
            Draw(chain, offsets[item], path.AsSpan(offsets[item]..offsets[item + 1]), ref random);
        }
    }

    /// <summary>sums += mass wherever the row reaches the slice.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddOpen(ReadOnlySpan<double> row, double slice, double mass, Span<double> sums)
    {
        int to = 0;
        for (; to <= sums.Length - Vector<double>.Count; to += Vector<double>.Count)
        {
            Vector<long> open = Vector.GreaterThanOrEqual(new Vector<double>(row[to..]), new Vector<double>(slice));
            (new Vector<double>(sums[to..]) + Vector.ConditionalSelect(open, new Vector<double>(mass), Vector<double>.Zero))
                .CopyTo(sums[to..]);
        }

        for (; to < sums.Length; to++)
        {
            sums[to] += row[to] >= slice ? mass : 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Draw(DrawnChain chain, int first, Span<int> path, ref RandomStream random)
    {
        memory.Reset();
        Matrix<double> beliefs = memory.TakeZeros(path.Length, chain.States);
        Span<double> scratch = memory.Take(1, chain.States)[0];
        for (int place = 0; place < path.Length; place++)
        {
            Span<double> belief = beliefs[place];
            for (int from = place == 0 ? DrawnChain.Start : 0; from < (place == 0 ? 0 : chain.States); from++)
            {
                if ((place == 0 ? 1 : beliefs[place - 1, from]) is > 0 and double mass)
                {
                    AddOpen(chain.Row(from), slices[first + place], mass, belief);
                }
            }

            chain.Steps.LogDensities(first + place, chain.Emissions, scratch);
            for (int state = 0; state < belief.Length; state++)
            {
                belief[state] = belief[state] > 0 ? Math.Log(belief[state]) + scratch[state] : double.NegativeInfinity;
            }

            Kernels<double>.Best.ExpRelative(belief);
        }

        for (int place = path.Length - 1; place >= 0; place--)
        {
            for (int state = 0; state < scratch.Length; state++)
            {
                bool isOpen = place + 1 == path.Length || chain.Row(state)[path[place + 1]] >= slices[first + place + 1];
                scratch[state] = isOpen ? beliefs[place, state] : 0;
            }

            path[place] = Draws.Index(scratch, ref random);
        }
    }
}
