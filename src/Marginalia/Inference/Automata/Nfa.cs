using System.Runtime.InteropServices;

namespace Marginalia.Inference.Automata;

/// <summary>What stands on one side of a place in a text.</summary>
internal enum Side
{
    Nothing,
    Word,
    Other,
}

/// <summary>
/// An automaton with choices, over classes of symbols. A skip reads nothing, and may ask what stands beside it.
/// </summary>
internal sealed class Nfa
{
    public const int Start = 0;

    /// <summary>Accepts if the text ends here.</summary>
    public const int Final = 1;

    /// <summary>Accepts whatever follows.</summary>
    public const int Sure = 2;

    private const int MostNodes = 4 * Dfa.MostStates;
    private const long MostWork = 100_000_000;

    private readonly List<Node> nodes = [new(), new(), new()];
    private long work;

    public int AddNode()
    {
        nodes.Add(new Node());
        return nodes.Count <= MostNodes ? nodes.Count - 1 : throw Dfa.TooLarge(Invariant($"{Dfa.MostStates:N0} states"));
    }

    public void AddMove(int from, int[] classes, int to) => nodes[from].Moves.Add((classes, to));

    public void AddSkip(int from, int to, Func<Side, Side, bool>? between = null) => nodes[from].Skips.Add((between, to));

    /// <summary>Adds a node for each state of a deterministic automaton, whose class for each of ours is given.</summary>
    public int[] AddCopy(Dfa dfa, int[] itsClasses)
    {
        int[] copies = [.. Enumerable.Range(0, dfa.States).Select(_ => AddNode())];
        for (int state = 0; state < dfa.States; state++)
        {
            foreach (IGrouping<int, int> same in Enumerable.Range(0, itsClasses.Length)
                .GroupBy(each => dfa.MovesFrom(state)[itsClasses[each]]).Where(same => dfa.Distances[same.Key] != Dfa.Never))
            {
                AddMove(copies[state], [.. same], copies[same.Key]);
            }
        }

        return copies;
    }

    /// <summary>The subset construction. A set is kept as the side before it, and then its nodes in order.</summary>
    /// <param name="classOf">Each symbol's class.</param>
    /// <param name="sideOf">What a class is, after a given side. It is needed only if a skip asks.</param>
    public Dfa Determinise(int[] classOf, Func<Side, int, Side>? sideOf = null)
    {
        List<int>[] targets = [.. Enumerable.Range(0, classOf.Max() + 1).Select(_ => new List<int>())];
        int[] sure = [(int)Side.Other, Sure];
        void Step(int[] set, Span<int[]> next)
        {
            Side SideOf(int each) => sideOf?.Invoke((Side)set[0], each) ?? Side.Other;
            foreach (Side after in sideOf is null ? [Side.Other] : (Side[])[Side.Word, Side.Other])
            {
                HashSet<int> reached = Closure(set, after);
                Array.ForEach(targets, list => list.Clear());
                foreach ((int[] classes, int target) in reached.SelectMany(node => nodes[node].Moves))
                {
                    Array.ForEach(classes, each => targets[each].Add(target));
                    Spend(classes.Length);
                }

                for (int each = 0; each < next.Length; each++)
                {
                    if (SideOf(each) == after)
                    {
                        targets[each].Sort();
                        bool isSure = reached.Contains(Sure) || targets[each].Contains(Sure);
                        next[each] = isSure ? sure : [(int)after, .. targets[each].Distinct()];
                        Spend(4 + next[each].Length);
                    }
                }
            }
        }

        return Dfa.Explore<int[]>(
            classOf,
            [(int)(sideOf is null ? Side.Other : Side.Nothing), Start],
            Step,
            set => Closure(set, Side.Nothing).Overlaps([Final, Sure]),
            SameNumbers.Comparer);
    }

    private HashSet<int> Closure(int[] set, Side after)
    {
        HashSet<int> reached = [.. set.Skip(1)];
        var waiting = new Stack<int>(reached);
        while (waiting.TryPop(out int node))
        {
            foreach ((Func<Side, Side, bool>? between, int target) in nodes[node].Skips)
            {
                if ((between is null || between((Side)set[0], after)) && reached.Add(target))
                {
                    waiting.Push(target);
                }
            }
        }

        Spend(4 * reached.Count);
        return reached;
    }

    private void Spend(int steps)
    {
        work += steps;
        if (work > MostWork)
        {
            throw Dfa.TooLarge(Invariant($"{MostWork:N0} steps to build it"));
        }
    }

    private sealed class Node
    {
        public List<(int[] Classes, int Target)> Moves { get; } = [];

        public List<(Func<Side, Side, bool>? Between, int Target)> Skips { get; } = [];
    }
}

/// <summary>Compares lists of numbers by their contents.</summary>
internal sealed class SameNumbers : IEqualityComparer<int[]>
{
    public static SameNumbers Comparer { get; } = new();

    public bool Equals(int[]? x, int[]? y) => x.AsSpan().SequenceEqual(y);

    public int GetHashCode(int[] obj)
    {
        var hash = default(HashCode);
        hash.AddBytes(MemoryMarshal.AsBytes(obj.AsSpan()));
        return hash.ToHashCode();
    }
}
