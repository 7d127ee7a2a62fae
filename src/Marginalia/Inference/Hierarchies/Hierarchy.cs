using Marginalia.Numerics;

namespace Marginalia.Inference.Hierarchies;

/// <summary>The chain that one parent runs over its children; or the expected counts of the same events.</summary>
/// <param name="Start">1 × children: the first child.</param>
/// <param name="Transition">children × children: the next child, if the parent goes on.</param>
/// <param name="End">For each child, whether the parent ends when that child does.</param>
internal sealed record Household(Matrix<double> Start, Matrix<double> Transition, double[] End);

/// <summary>
/// The states of a hierarchical HMM, numbered level by level: the root is 0, and the leaves come last. A child may have
/// many parents, all on the level above it.
/// </summary>
/// <param name="Names">Every state's name.</param>
/// <param name="Children">The children of each state that has any.</param>
/// <param name="Levels">Every state's level, from 0.</param>
internal sealed record Hierarchy(string[] Names, int[][] Children, int[] Levels)
{
    public int Parents => Children.Length;

    public int Leaves => Names.Length - Parents;

    /// <summary>The levels under the root.</summary>
    public int Depth => Levels[^1];

    /// <summary>The ways down from the root to a leaf, which are the states of the flattened model.</summary>
    public double CountPaths()
    {
        double[] below = [.. Names.Select(_ => 1.0)];
        for (int parent = Parents - 1; parent >= 0; parent--)
        {
            below[parent] = Children[parent].Sum(child => below[child]);
        }

        return below[0];
    }

    /// <summary>Each way down, as its states from the root on.</summary>
    public int[][] Paths() => Enumerable.Range(0, Depth).Aggregate<int, int[][]>(
        [[0]], (paths, _) => [.. paths.SelectMany(path => Children[path[^1]].Select(child => (int[])[.. path, child]))]);

    /// <summary>The start and transition of the HMM over <see cref="Paths"/>.</summary>
    public (double[] Start, Matrix<double> Transition) Flatten(Household[] households)
    {
        int[][] paths = Paths();
        int[][] places =
            [.. paths.Select(path => path.Zip(path[1..], (parent, child) => Array.IndexOf(Children[parent], child)).ToArray())];
        double Descend(int path, int from) => Enumerable.Range(from, Depth - from)
            .Aggregate(1.0, (product, level) => product * households[paths[path][level]].Start[0, places[path][level]]);
        double[][] descents =
            [.. paths.Select((_, path) => Enumerable.Range(0, Depth + 1).Select(from => Descend(path, from)).ToArray())];

        // A move is made by the lowest parent that does not end, which both paths must share along with all above it.
        double Move(int from, int to)
        {
            int shared = paths[from].AsSpan().CommonPrefixLength(paths[to]);
            double ended = 1;
            double sum = 0;
            for (int level = Depth - 1; level >= 0; level--)
            {
                Household household = households[paths[from][level]];
                int child = places[from][level];
                sum += level >= shared
                    ? 0
                    : ended * (1 - household.End[child]) * household.Transition[child, places[to][level]]
                        * descents[to][level + 1];
                ended *= household.End[child];
            }

            return sum;
        }

        return ([.. descents.Select(descent => descent[0])], Matrix.Of(paths.Length, paths.Length, Move));
    }
}
