using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// Queries about whole paths, in log space; a workspace for one thread. Each fills a steps × nodes table with the best or
/// the total weight of reaching each node, and then walks back through it.
/// </summary>
internal sealed class Trellis(Chain chain, LogMoves logMoves)
{
    private readonly Arena<double> memory = new();
    private readonly double[] choices = new double[chain.Stride + 1];
    private Matrix<double> table;
    private (Observations Data, int First) sequence;

    // Where covariates drive the moves: the logarithms of those into one step, and which that is.
    private readonly DenseLogMoves? drivenMoves =
        chain.Driven is null ? null : new(Matrix.Copy<double>(((DenseLogMoves)logMoves).Table));
    private int drivenStep;

    /// <summary>
    /// The likeliest paths of nodes, best first. Every other path leaves a better one at some step and takes the best way
    /// back from there, so each path that is found offers its detours as candidates.
    /// </summary>
    public List<(int[] Nodes, double LogProbability)> BestPaths(Observations data, int item, int count)
    {
        Fill(data, item, best: true);
        List<(int[] Nodes, double LogProbability)> found = [];
        SortedSet<(double Cost, int Path, int Step, int Node)> candidates = [];
        void Offer(double logProbability, int path, int step, int node)
        {
            int room = count - found.Count;
            if (logProbability > double.NegativeInfinity && (candidates.Count < room || -logProbability < candidates.Max.Cost))
            {
                candidates.Add((-logProbability, path, step, node));
                if (candidates.Count > room)
                {
                    candidates.Remove(candidates.Max);
                }
            }
        }

        for (int node = 0; node < chain.Width; node++)
        {
            Offer(table[table.Rows - 1, node], -1, table.Rows - 1, node);
        }

        while (candidates.Count > 0)
        {
            (double cost, int parent, int first, int node) = candidates.Min;
            candidates.Remove(candidates.Min);
            int[] path = parent < 0 ? new int[table.Rows] : [.. found[parent].Nodes];
            path[first] = node;
            found.Add((path, -cost));
            for (int step = first; step > 0; step--)
            {
                int best = WeighChoices(step, path[step]);
                path[step - 1] = NodeOf(best, path[step]);
                for (int other = 0; found.Count < count && other < choices.Length; other++)
                {
                    double detour = other == best ? double.NegativeInfinity : choices[other] - choices[best];
                    Offer(detour - cost, found.Count - 1, step - 1, NodeOf(other, path[step]));
                }
            }
        }

        return found;
    }

    /// <summary>Paths drawn from the posterior, by sampling backward. An impossible sequence has none.</summary>
    public List<int[]> SamplePaths(Observations data, int item, int count, RandomStream random)
    {
        double[] last = Fill(data, item, best: false);
        List<int[]> paths = [];
        for (int draw = 0; draw < count && last.Sum() > 0; draw++)
        {
            RandomStream stream = random.Fork(draw);
            int[] path = new int[table.Rows];
            path[^1] = stream.NextIndex<double>(last);
            for (int step = path.Length - 1; step > 0; step--)
            {
                WeighChoices(step, path[step]);
                LogSpace.Normalise(choices);
                path[step - 1] = NodeOf(stream.NextIndex<double>(choices), path[step]);
            }

            paths.Add(path);
        }

        return paths;
    }

    /// <summary>The posterior's entropy in nats: H(last node) + Σ H(node before | node), as it is a chain run backward.</summary>
    public double Entropy(Observations data, int item)
    {
        static double EntropyOf(double[] shares) => -shares.Sum(share => share > 0 ? share * Math.Log(share) : 0);

        double[] posterior = Fill(data, item, best: false);
        double entropy = EntropyOf(posterior);
        for (int step = table.Rows - 1; step > 0; step--)
        {
            double[] earlier = new double[chain.Width + chain.Stride];
            foreach (int node in Enumerable.Range(0, chain.Width).Where(node => posterior[node] > 1e-20))
            {
                WeighChoices(step, node);
                LogSpace.Normalise(choices);
                entropy += posterior[node] * EntropyOf(choices);
                TensorPrimitives.MultiplyAdd(choices.AsSpan(..^1), posterior[node], earlier.AsSpan(0, chain.Stride), earlier);
                earlier[node + chain.Stride] += posterior[node] * choices[^1];
            }

            posterior = earlier;
        }

        return Math.Max(0, entropy);
    }

    /// <summary>Fills the table, and returns its last row as probabilities.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Fill(Observations data, int item, bool best)
    {
        memory.Reset();
        (sequence, drivenStep) = ((data, data.Offsets[item]), 0);
        table = memory.Take(data.Length(item), chain.Width);
        chain.LogDensities(new Steps(data, Enumerable.Range(data.Offsets[item], table.Rows).ToArray(), memory.Inner), table);
        double[] predicted = [.. chain.LogStart];
        for (int step = 0; step < table.Rows; step++)
        {
            Span<double> row = table[step];
            TensorPrimitives.Add(row, predicted, row);
            if (step + 1 == table.Rows)
            {
                break;
            }

            chain.DropOutsideBeam(row);
            if (!best)
            {
                predicted = chain.OnwardLogs(row, data, sequence.First + step + 1);
                continue;
            }

            row[chain.Stride..].CopyTo(predicted);
            predicted.AsSpan(^chain.Stride).Fill(double.NegativeInfinity);
            MovesInto(step + 1).RaisePeaks(row[..chain.States], predicted, memory.Inner);
        }

        double[] last = LogSpace.Product(table[table.Rows - 1], chain.LogFinal ?? new double[chain.Width]);
        last.CopyTo(table[table.Rows - 1]);
        LogSpace.Normalise(last);
        return last;
    }

    /// <summary>
    /// Weighs the ways into a node: a move from each first-level node, and last the count down. Returns the best.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WeighChoices(int step, int node)
    {
        ReadOnlySpan<double> before = table[step - 1];
        choices[^1] = node + chain.Stride < chain.Width ? before[node + chain.Stride] : double.NegativeInfinity;
        int best = chain.Stride;
        MovesInto(step).Into(node, choices.AsSpan(..^1));
        for (int from = chain.Stride - 1; from >= 0; from--)
        {
            choices[from] += before[from];
            best = choices[from] >= choices[best] ? from : best;
        }

        return best;
    }

    private LogMoves MovesInto(int step)
    {
        if (drivenMoves is null)
        {
            return logMoves;
        }

        for (int state = 0; step != drivenStep && state < chain.States; state++)
        {
            TensorPrimitives.Log(chain.MovesFrom(state, sequence.Data, sequence.First + step), drivenMoves.Table[state]);
        }

        drivenStep = step;
        return drivenMoves;
    }

    private int NodeOf(int choice, int next) => choice < chain.Stride ? choice : next + chain.Stride;
}
