using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Hierarchies;

/// <summary>
/// The asymmetric inside-outside of Bui, Phung and Venkatesh (2004) for one sequence, on the lattice of states itself.
/// For a parent p that began at l, with children i and j:
/// <code>
/// begun[l,l,i] = π[i]      begun[l,r,i] = Σ_j done[l,r-1,j] (1 - e[j]) A[j,i]
/// done[l,r,i] = Σ_t begun[l,t,i] whole_i[t,r]      whole_p[l,r] = Σ_i done[l,r,i] e[i]      whole_leaf[r,r] = B(y[r])
/// entry_i[r] = Σ_p Σ_l entry_p[l] begun[l,r,i]     p(y up to r) = Σ_leaf entry_leaf[r] B(y[r])
/// </code>
/// Each column's emissions are divided by p(y[r] | the steps before). The sequence is a prefix: nothing need end with it.
/// The paper's outside pass covers only sequences that end, so this one is the inside pass differentiated in reverse.
/// </summary>
internal sealed class HierarchyChart(Hierarchy hierarchy, Household[] households)
{
    /// <summary>The longest sequence. Time grows with the cube of the length.</summary>
    public const int MaxLength = 5000;

    // Scaled weights are bounded by the inverse of their parent's entry, and gradients by the inverse of their weight.
    private const double Negligible = 1e-200;

    private readonly Arena<double> memory = new();
    private Tables weights = null!;
    private Matrix<double> emitted;

    /// <summary>Whether a weight was too small to keep, so that the results may be inexact.</summary>
    public bool IsDoubtful { get; private set; }

    private int Length => emitted.Rows;

    public static MemoryDemand Demand(Hierarchy hierarchy, double length) =>
        MemoryDemand.Doubles(length * (length + 1) / 2, hierarchy.Children.Max(children => children.Length)) with
        {
            Bytes = 32 * length * (length + 1) / 2 * hierarchy.Children.Skip(1).Sum(children => children.Length + 8.0),
        };

    /// <summary>The multiplications of an inside pass.</summary>
    public static double Cost(Hierarchy hierarchy, double length) => hierarchy.Children.Select((children, parent) =>
        length * (parent == 0 ? 1 : length / 2) * children.Length
            * (children.Length + (children[0] < hierarchy.Parents ? length / 3 : 1))).Sum();

    /// <summary>The inside pass, which returns the log-likelihood.</summary>
    /// <param name="densities">steps × leaves, at any scale. Overwritten, and kept for the other passes.</param>
    public double Inside(Matrix<double> densities)
    {
        emitted = densities;
        IsDoubtful = false;
        memory.Reset();
        weights = new Tables(hierarchy, Length, memory);
        weights.Entry[0, 0] = 1;
        double logLikelihood = 0;
        for (int column = 0; column < Length; column++)
        {
            for (int parent = 0; parent < hierarchy.Parents; parent++)
            {
                Begin(parent, column);
            }

            double mass = Enumerable.Range(0, hierarchy.Leaves).Sum(leaf => LeafWeight(leaf, column));
            IsDoubtful |= mass < Math.Sqrt(Negligible);
            if (mass < 1e-300)
            {
                return double.NegativeInfinity;
            }

            logLikelihood += Math.Log(mass);
            emitted.SliceRows(column, 1).Scale(1 / mass);
            for (int parent = hierarchy.Parents - 1; parent >= 0; parent--)
            {
                Finish(parent, column);
            }
        }

        return logLikelihood;
    }

    /// <summary>For each state, the probability that it is active at a step, given the steps up to that one.</summary>
    public double[] Filtered(int column)
    {
        // alive[state][l]: it began at l, and has explained all steps up to the column without ending before it.
        double[][] alive = [.. hierarchy.Names.Select(_ => new double[column + 1])];
        for (int state = hierarchy.Names.Length - 1; state >= 0; state--)
        {
            if (state >= hierarchy.Parents)
            {
                alive[state][column] = emitted[column, state - hierarchy.Parents];
                continue;
            }

            foreach ((int place, int child) in hierarchy.Children[state].Index())
            {
                for (int first = 0; first <= LastFirst(state, column); first++)
                {
                    for (int step = child < hierarchy.Parents ? first : column; step <= column; step++)
                    {
                        alive[state][first] += weights.Begun[state][Cell(state, first, step), place] * alive[child][step];
                    }
                }
            }
        }

        return [.. alive.Select((spans, state) => spans.Select((weight, first) => weight * weights.Entry[state, first]).Sum())];
    }

    /// <summary>Adds a possible sequence's expected counts, and returns the leaves' posteriors: steps × leaves.</summary>
    public Matrix<double> Outside(Household[] counts)
    {
        var gradients = new Tables(hierarchy, Length, memory);
        Matrix<double> posteriors = memory.TakeZeros(Length, hierarchy.Leaves);
        for (int leaf = 0; leaf < hierarchy.Leaves; leaf++)
        {
            gradients.Entry[hierarchy.Parents + leaf, Length - 1] = emitted[Length - 1, leaf];
            posteriors[Length - 1, leaf] = LeafWeight(leaf, Length - 1);
        }

        for (int column = Length - 1; column >= 0; column--)
        {
            for (int parent = 0; parent < hierarchy.Parents; parent++)
            {
                FinishBackward(parent, column, gradients, counts[parent], posteriors[column]);
            }

            for (int parent = hierarchy.Parents - 1; parent >= 0; parent--)
            {
                BeginBackward(parent, column, gradients, counts[parent]);
            }
        }

        return posteriors;
    }

    // The root begins only at the first step.
    private static int LastFirst(int parent, int column) => parent == 0 ? 0 : column;

    private static int Cell(int parent, int first, int last) => parent == 0 ? last : (last * (last + 1) / 2) + first;

    private static double Kept(double weight) => weight < Negligible ? 0 : weight;

    private double LeafWeight(int leaf, int column) => weights.Entry[hierarchy.Parents + leaf, column] * emitted[column, leaf];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Begin(int parent, int column)
    {
        (Matrix<double> start, Matrix<double> transition, double[] end) = households[parent];
        int[] children = hierarchy.Children[parent];
        IsDoubtful |= weights.Entry[parent, column] is > 0 and < Negligible;
        for (int first = 0; first <= LastFirst(parent, column); first++)
        {
            double entry = Kept(weights.Entry[parent, first]);
            Span<double> begun = weights.Begun[parent][Cell(parent, first, column)];
            ReadOnlySpan<double> done = first < column ? weights.Done[parent][Cell(parent, first, column - 1)] : [];
            for (int next = 0; entry > 0 && next < children.Length; next++)
            {
                double sum = first == column ? start[0, next] : 0;
                for (int last = 0; last < done.Length; last++)
                {
                    sum += done[last] * (1 - end[last]) * transition[last, next];
                }

                begun[next] = Kept(sum);
                weights.Entry[children[next], column] += entry * begun[next];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Finish(int parent, int column)
    {
        int[] children = hierarchy.Children[parent];
        Matrix<double> begun = weights.Begun[parent];
        for (int first = 0; first <= LastFirst(parent, column); first++)
        {
            int cell = Cell(parent, first, column);
            double whole = 0;
            for (int place = 0; place < children.Length; place++)
            {
                int child = children[place];
                double sum = child < hierarchy.Parents ? 0 : begun[cell, place] * emitted[column, child - hierarchy.Parents];
                ReadOnlySpan<double> wholes = child < hierarchy.Parents ? weights.Wholes(child, column) : [];
                for (int step = first; step < wholes.Length; step++)
                {
                    sum += begun[Cell(parent, first, step), place] * wholes[step];
                }

                weights.Done[parent][cell, place] = Kept(sum);
                whole += Kept(sum) * households[parent].End[place];
            }

            weights.Whole[parent][cell] = Kept(whole);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FinishBackward(int parent, int column, Tables gradients, Household counts, Span<double> posteriors)
    {
        int[] children = hierarchy.Children[parent];
        for (int first = 0; first <= LastFirst(parent, column); first++)
        {
            int cell = Cell(parent, first, column);
            double onWhole = weights.Whole[parent][cell] > 0 ? gradients.Whole[parent][cell] : 0;
            for (int place = 0; place < children.Length; place++)
            {
                double done = weights.Done[parent][cell, place];
                if (done == 0)
                {
                    continue;
                }

                int child = children[place];
                double onDone = gradients.Done[parent][cell, place] + (onWhole * households[parent].End[place]);
                counts.End[place] += onWhole * households[parent].End[place] * done;
                if (child >= hierarchy.Parents)
                {
                    gradients.Begun[parent][cell, place] += onDone * emitted[column, child - hierarchy.Parents];
                    posteriors[child - hierarchy.Parents] += onDone * done;
                    continue;
                }

                ReadOnlySpan<double> wholes = weights.Wholes(child, column);
                Span<double> onWholes = gradients.Wholes(child, column);
                for (int step = first; step <= column; step++)
                {
                    gradients.Begun[parent][Cell(parent, first, step), place] += onDone * wholes[step];
                    onWholes[step] += onDone * weights.Begun[parent][Cell(parent, first, step), place];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BeginBackward(int parent, int column, Tables gradients, Household counts)
    {
        (_, Matrix<double> transition, double[] end) = households[parent];
        int[] children = hierarchy.Children[parent];
        for (int first = 0; first <= LastFirst(parent, column); first++)
        {
            int cell = Cell(parent, first, column);
            ReadOnlySpan<double> done = first < column ? weights.Done[parent][Cell(parent, first, column - 1)] : [];
            for (int next = 0; next < children.Length; next++)
            {
                double begun = weights.Begun[parent][cell, next];
                if (begun == 0)
                {
                    continue;
                }

                double onEntry = gradients.Entry[children[next], column];
                double onBegun = gradients.Begun[parent][cell, next] + (onEntry * weights.Entry[parent, first]);
                gradients.Entry[parent, first] += onEntry * begun;
                counts.Start[0, next] += first == column ? onBegun * begun : 0;
                for (int last = 0; last < done.Length; last++)
                {
                    double onDone = (1 - end[last]) * transition[last, next] * onBegun;
                    gradients.Done[parent][Cell(parent, first, column - 1), last] += onDone;
                    counts.Transition[last, next] += done[last] * onDone;
                }
            }
        }
    }

    /// <summary>The inside variables, or the gradient of the likelihood with respect to each.</summary>
    private sealed class Tables
    {
        public Tables(Hierarchy hierarchy, int length, Arena<double> memory)
        {
            int Cells(int parent) => Cell(parent, length - 1, length - 1) + 1;
            Begun = [.. hierarchy.Children.Select((children, parent) => memory.TakeZeros(Cells(parent), children.Length))];
            Done = [.. hierarchy.Children.Select((children, parent) => memory.TakeZeros(Cells(parent), children.Length))];
            Whole = [.. hierarchy.Children.Select((_, parent) => new double[Cells(parent)])];
            Entry = memory.TakeZeros(hierarchy.Names.Length, length);
        }

        public Matrix<double>[] Begun { get; }

        public Matrix<double>[] Done { get; }

        public double[][] Whole { get; }

        /// <summary>states × steps.</summary>
        public Matrix<double> Entry { get; }

        /// <summary>A state's spans that end at a column, by their first step.</summary>
        public Span<double> Wholes(int state, int column) => Whole[state].AsSpan(Cell(state, 0, column), column + 1);
    }
}
