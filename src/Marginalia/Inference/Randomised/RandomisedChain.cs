using System.Runtime.InteropServices;
using Marginalia.Inference.Randomised;
using Marginalia.Numerics;

namespace Marginalia;

/// <summary>A randomised forward pass, with the entropy and the samples that reuse its states.</summary>
public sealed class RandomisedChain : RandomisedSum
{
    private readonly SampledChain<double> chain;

    internal RandomisedChain(Potentials potentials, int length, RandomisedOptions options)
        : base(potentials, length, options)
    {
        chain = new SampledChain<double>(Chosen);
        chain.Run(new Edges(potentials, sendsGradients: false), new Arena<double>());
    }

    /// <inheritdoc/>
    public override double LogPartition => chain.LogPartition;

    /// <summary>The estimated entropy of the distribution over paths, in nats; zero if Ẑ is zero.</summary>
    public double Entropy => chain.Entropy;

    /// <summary>Hands the potentials the gradient of weight · <see cref="Entropy"/>.</summary>
    /// <param name="weight">What the gradient is multiplied by.</param>
    public void AddEntropyGradient(double weight = 1) => Send(Backward((0, weight), [], [], sendsEdges: true));

    /// <summary>Gumbel backward sampling: a path through the chosen states, with a relaxed form that has a gradient.</summary>
    /// <param name="temperature">The lower it is, the closer the relaxed form is to the path.</param>
    /// <param name="seed">Fixes the noise.</param>
    /// <exception cref="InputException">The temperature is out of range, or no path is possible.</exception>
    public RelaxedPath Sample(double temperature = 1, long seed = 1)
    {
        Requirement.Require(temperature is >= 1e-6 and <= 1e6, "temperature", temperature, "a number from 1e-6 to 1e6");
        if (double.IsNegativeInfinity(LogPartition))
        {
            throw new InputException("No path through the chosen states is possible. Keep more states, or check the potentials.");
        }

        int[] places = new int[Chosen.Nodes];
        double[] relaxed = new double[Chosen.Total];
        RandomStream random = new RandomStream(seed).Fork("path");
        double score =
            chain.Sample(new Edges(Potentials, sendsGradients: false), ref random, temperature, places, relaxed, new());
        void AddSampleGradient(double[] gradient)
        {
            chain.Unrelax(relaxed, temperature, gradient);
            Send(Backward((0, 0), places, gradient, sendsEdges: true));
        }

        int[] states = [.. places.Select((place, position) => Chosen.States(position)[place])];
        return new RelaxedPath(states, ByNode(relaxed), score - LogPartition, AddSampleGradient);
    }

    private protected override double[] Backward(double weight, bool sendsEdges) => Backward((weight, 0), [], [], sendsEdges);

    private double[] Backward((double Partition, double Entropy) weights, int[] path, double[] ofLogits, bool sendsEdges)
    {
        double[] gradient = new double[Chosen.Total];
        chain.Backward(new Edges(Potentials, sendsEdges), weights, path, ofLogits, gradient, new Arena<double>());
        return gradient;
    }

    private sealed class Edges(Potentials potentials, bool sendsGradients) : IEdgeScores<double>
    {
        public void Fill(int position, ReadOnlySpan<int> states, ReadOnlySpan<int> before, Matrix<double> logs)
        {
            potentials.FillEdge(position, states, position - 1, before, Flat(logs));
            Potentials.RequireLogs(Flat(logs), position);
        }

        public void AddGradient(int position, ReadOnlySpan<int> states, ReadOnlySpan<int> before, Matrix<double> gradient)
        {
            if (sendsGradients)
            {
                potentials.AddEdgeGradient(position, states, position - 1, before, Flat(gradient));
            }
        }

        private static Span<double> Flat(Matrix<double> block) =>
            MemoryMarshal.CreateSpan(ref block.Origin, block.Rows * block.Columns);
    }
}
