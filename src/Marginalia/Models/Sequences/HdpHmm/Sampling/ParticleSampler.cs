using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A Markov kernel on the paths of an infinite HMM that leaves their posterior, given the parameters, as it is.
/// </summary>
internal interface IPathSampler
{
    /// <summary>Replaces the state of every step of the data.</summary>
    void Resample(DrawnChain chain, int[] path, RandomStream random);
}

/// <summary>
/// Particle Gibbs with ancestor sampling (Tripuraneni et al. 2015, §3). The last particle is held to the present path.
/// </summary>
/// <remarks>
/// The paper's posterior proposal looks at the emissions of the states that are spelled out, and so depends on the present
/// path, which biases the sampler. Here it looks at those whose shared weight passes a threshold, which depends on the
/// parameters alone. The others are proposed by the prior's predictive density, and their particles' weights correct for it.
/// </remarks>
internal sealed class ParticleSampler(int particles, ParticleProposal proposal) : IPathSampler
{
    private const double Threshold = 2e-3;

    private readonly double[] logWeights = new double[particles];
    private readonly double[] weights = new double[particles];
    private readonly double[] joining = new double[particles];
    private int[] states = [];
    private int[] ancestors = [];
    private double[] densities = [];
    private double[] choices = [];

    // The states below this number were there when the sweep began. Those that a particle opens later are all small.
    private int known;
    private int[] small = [];
    private double[]?[] cumulative = [];

    public void Resample(DrawnChain chain, int[] path, RandomStream random)
    {
        while (proposal == ParticleProposal.Posterior && chain.SharedRest >= Threshold)
        {
            chain.Extend();
        }

        known = chain.States;
        small = [.. Enumerable.Range(0, known).Where(state => chain.Shared[state] < Threshold)];
        cumulative = new double[]?[known + 1];
        (densities, choices) = (new double[known + 1], new double[known + 1]);
        int[] offsets = chain.Steps.Data.Offsets;
        for (int item = 0; item + 1 < offsets.Length; item++)
        {
            Filter(chain, offsets[item], path.AsSpan(offsets[item]..offsets[item + 1]), ref random);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Filter(DrawnChain chain, int first, Span<int> path, ref RandomStream random)
    {
        Buffers.Reserve(ref states, path.Length * particles);
        Buffers.Reserve(ref ancestors, path.Length * particles);
        for (int place = 0; place < path.Length; place++)
        {
            ReadOnlySpan<int> before = states.AsSpan(Math.Max(0, place - 1) * particles, particles);
            double shift = proposal == ParticleProposal.Posterior ? Observe(chain, first + place) : 0;
            double totalWeight = TensorPrimitives.Sum<double>(weights);
            (int From, double Total, double Log) weighed = (int.MinValue, 0, 0);
            for (int particle = 0; particle < particles; particle++)
            {
                int? held = particle == particles - 1 ? path[place] : null;
                int ancestor = place == 0
                    ? 0
                    : held is null ? Draws.Index(weights, totalWeight, ref random) : Join(chain, before, path[place], ref random);
                int from = place == 0 ? DrawnChain.Start : before[ancestor];
                ancestors[(place * particles) + particle] = ancestor;
                ref int state = ref states[(place * particles) + particle];
                if (proposal == ParticleProposal.Prior)
                {
                    state = held ?? DrawMove(chain, from, ref random);
                    logWeights[particle] = chain.LogDensity(first + place, state);
                    continue;
                }

                // Most particles come from the same state as the one before them.
                if (from != weighed.From)
                {
                    double total = WeighChoices(chain, from);
                    weighed = (from, total, Math.Log(total));
                }

                state = held ?? Draws.Index(choices, weighed.Total, ref random);
                state = held is null && state == known ? DrawLater(chain, from, ref random) : state;
                bool isSmall = chain.Shared[state] < Threshold;
                logWeights[particle] =
                    weighed.Log + (isSmall ? chain.LogDensity(first + place, state) - shift - Math.Log(densities[known]) : 0);
            }

            logWeights.CopyTo(weights, 0);
            Kernels<double>.Best.ExpRelative(weights);
        }

        for (int place = path.Length - 1, particle = path.IsEmpty ? 0 : Draws.Index(weights, ref random); place >= 0; place--)
        {
            path[place] = states[(place * particles) + particle];
            particle = ancestors[(place * particles) + particle];
        }
    }

    /// <summary>Fills in the densities that the proposal uses, over exp(shift), and returns the shift.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Observe(DrawnChain chain, int step)
    {
        chain.Steps.LogDensities(step, chain.Emissions.SliceColumns(0, known), densities.AsSpan(0, known));
        densities[known] = chain.Steps.LogUnderPrior(step);
        foreach (int state in small)
        {
            densities[state] = densities[known];
        }

        return Kernels<double>.Best.ExpRelative(densities);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double WeighChoices(DrawnChain chain, int from)
    {
        ReadOnlySpan<double> row = chain.Row(from);
        TensorPrimitives.Multiply(row[..known], densities.AsSpan(0, known), choices);
        choices[known] = (chain.Rest(from) + (row.Length > known ? TensorPrimitives.Sum(row[known..]) : 0)) * densities[known];
        return Math.Max(double.Epsilon, TensorPrimitives.Sum<double>(choices));
    }

    /// <summary>Ancestor sampling (eq. 5): chooses the past that the held particle continues.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Join(DrawnChain chain, ReadOnlySpan<int> before, int state, ref RandomStream random)
    {
        for (int particle = 0; particle < particles; particle++)
        {
            joining[particle] = weights[particle] * chain.Row(before[particle])[state];
        }

        return joining.AsSpan().ContainsAnyExcept(0) ? Draws.Index(joining, ref random) : particles - 1;
    }

    /// <summary>A draw from a row, by bisecting its running sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int DrawMove(DrawnChain chain, int from, ref RandomStream random)
    {
        double[] sums = from < known
            ? cumulative[from + 1] ??= RunningSums(chain.Row(from)[..known])
            : RunningSums(chain.Row(from)[..known]);
        int place = Array.BinarySearch(sums, random.NextDouble());
        int state = place < 0 ? ~place : place + 1;
        return state < known ? state : DrawLater(chain, from, ref random);
    }

    private static double[] RunningSums(ReadOnlySpan<double> row)
    {
        double total = 0;
        return Array.ConvertAll(row.ToArray(), chance => total += chance);
    }

    /// <summary>A draw from the part of a row that lies past the known states.</summary>
    private int DrawLater(DrawnChain chain, int from, ref RandomStream random)
    {
        int state = known + Draws.Index([.. chain.Row(from)[known..], chain.Rest(from)], ref random);
        return state < chain.States ? state : chain.DrawFromRest(from);
    }
}
