using System.CommandLine;
using System.Numerics.Tensors;
using Marginalia.Inference.Randomised;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Benchmarks.Commands;

/// <summary>Tables 2 and 4 of Fu, Cunningham and Lapata (2022), on simulated potentials.</summary>
internal static class RandomisedCommand
{
    private const int Length = 10;
    private const int Runs = 100;

    // The standard deviation of a node's log-potentials: dense, intermediate, long-tailed, and peaked.
    private static readonly double[] Spreads = [0.5, 1, 1.5, 2.5];

    public static Command Create()
    {
        var command = new Command("randomised", "The mean squared error of randomised dynamic programs, beside top-K.");
        command.SetAction(_ =>
        {
            foreach (int states in (int[])[2000, 10_000])
            {
                Compare(states);
            }
        });
        return command;
    }

    private static void Compare(int states)
    {
        Simulated[] cases = [.. Spreads.Select(spread => new Simulated(states, spread))];
        double[][] exact = [.. cases.AsParallel().AsOrdered().Select(potentials => Estimate(potentials, new() { Top = states }))];
        void Print(string name, RandomisedOptions options)
        {
            double[][] errors = [.. cases.Zip(exact, (potentials, wanted) => MeanSquaredErrors(potentials, options, wanted))];
            IEnumerable<string> cells = Enumerable.Range(0, 3)
                .Select(quantity =>
                    string.Join(" / ", errors.Select(row => row[quantity].ToString(row[quantity] < 10 ? "0.00" : "0", null))));
            Console.WriteLine($"| {states:N0} | {name} | {string.Join(" | ", cells)} |");
        }

        Console.WriteLine("| N | States kept | Chain log Z | Chain entropy | Tree log Z |\n|---|---|---|---|---|");
        foreach (int percent in (int[])[20, 50])
        {
            Print($"Top {percent}%", new() { Top = states * percent / 100, Sampled = 0, Proposal = Proposal.Local });
        }

        foreach (int percent in (int[])[1, 10, 20])
        {
            Print($"Randomised {percent}%", new() { Top = (states * percent / 100) - 1 });
        }

        foreach (Proposal proposal in (Proposal[])[Proposal.Uniform, Proposal.Global, Proposal.Local])
        {
            Print($"Randomised 1%, {proposal}", new() { Top = (states / 100) - 1, Proposal = proposal });
        }
    }

    private static double[] MeanSquaredErrors(Simulated potentials, RandomisedOptions options, double[] exact)
    {
        double[][] runs =
        [
            .. Enumerable.Range(0, options.Sampled == 0 ? 1 : Runs).AsParallel().AsOrdered()
                .Select(seed => Estimate(potentials, options with { Seed = seed })),
        ];
        return [.. exact.Select((wanted, quantity) => runs.Average(run => Math.Pow(run[quantity] - wanted, 2)))];
    }

    private static double[] Estimate(Simulated potentials, RandomisedOptions options)
    {
        using Workers.Scope threads = Workers.Limit(1);
        RandomisedChain chain = RandomisedSum.Forward(potentials, Length, options);
        return [chain.LogPartition, chain.Entropy, RandomisedSum.Inside(potentials, Length, options).LogPartition];
    }

    /// <summary>
    /// The potentials of Eq. 31, from normal embeddings. A transition's log-potential has the deviation 1 / √Dim.
    /// </summary>
    private sealed class Simulated : Potentials
    {
        private const int Dim = 32;

        [ThreadStatic]
        private static (EmbeddingEdges<double> Edges, Arena<double> Memory)? workspace;

        private readonly Matrix<double> embeddings;
        private readonly Matrix<double> nodes;

        public Simulated(int size, double spread)
            : base(size)
        {
            var random = new RandomStream(1);
            embeddings = Matrix.Of(size, Dim, (_, _) => random.NextNormal() / Math.Sqrt(Dim));
            Matrix<double> contexts = Matrix.Of(Length * (Length + 1) / 2, Dim, (_, _) => spread * random.NextNormal());
            nodes = MatrixProduct.Of<double>(contexts, embeddings.Transposed);
        }

        public override void FillNode(int node, ReadOnlySpan<int> states, Span<double> logs)
        {
            Span<double> all = nodes[node];
            for (int place = 0; place < states.Length; place++)
            {
                logs[place] = all[states[place]];
            }
        }

        public override void FillEdge(
            int node, ReadOnlySpan<int> states, int other, ReadOnlySpan<int> otherStates, Span<double> logs)
        {
            (EmbeddingEdges<double> edges, Arena<double> memory) = workspace ??= (new(), new());
            memory.Reset();
            Matrix<double> flat = memory.Take(1, logs.Length);
            edges.Embeddings = embeddings;
            edges.Fill(node, states, otherStates, flat.Fold(0, otherStates.Length));
            flat[0].CopyTo(logs);
        }

        public override double GlobalWeight(int state) => TensorPrimitives.SumOfMagnitudes<double>(embeddings[state]);
    }
}
