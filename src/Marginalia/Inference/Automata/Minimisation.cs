using Marginalia.Numerics;

namespace Marginalia.Inference.Automata;

/// <summary>
/// Merges the states that no text tells apart, by Hopcroft's (1971) refinement, and the classes that no state does.
/// </summary>
internal sealed class Minimisation
{
    private readonly Dfa dfa;

    // The states of a block are together in 'members', and its marked ones come first.
    private readonly int[] members;
    private readonly int[] placeOf;
    private readonly int[] blockOf;
    private readonly List<(int First, int Count, int Marked)> blocks;
    private readonly List<int> touched = [];

    private Minimisation(Dfa dfa)
    {
        this.dfa = dfa;
        members = [.. Enumerable.Range(0, dfa.States)];
        placeOf = [.. members];
        blockOf = new int[dfa.States];
        blocks = [(0, dfa.States, 0)];
    }

    /// <summary>All states of the automaton must be reachable.</summary>
    public static Dfa Of(Dfa dfa) => MergeClasses(new Minimisation(MergeClasses(dfa)).MergeStates());

    private static Dfa MergeClasses(Dfa dfa)
    {
        ulong[] hashes = new ulong[dfa.Classes];
        for (int state = 0; state < dfa.States; state++)
        {
            ReadOnlySpan<int> moves = dfa.MovesFrom(state);
            for (int each = 0; each < moves.Length; each++)
            {
                hashes[each] = RandomStream.Mix(hashes[each] + (ulong)moves[each] + 1);
            }
        }

        (int[] merged, ulong[] keys) = Dfa.Classify<ulong>(dfa.Classes, each => hashes[each]);
        int[] table = new int[dfa.States * keys.Length];
        Array.Fill(table, -1);
        for (int state = 0; state < dfa.States; state++)
        {
            ReadOnlySpan<int> moves = dfa.MovesFrom(state);
            for (int each = 0; each < moves.Length; each++)
            {
                ref int cell = ref table[(state * keys.Length) + merged[each]];
                if (cell >= 0 && cell != moves[each])
                {
                    // Two classes only had the same hash.
                    return dfa;
                }

                cell = moves[each];
            }
        }

        return new Dfa(
            Array.ConvertAll(dfa.ClassOf, each => each == Dfa.Unread ? each : merged[each]),
            keys.Length,
            table,
            [.. Enumerable.Range(0, dfa.States).Select(dfa.Accepts)]);
    }

    private Dfa MergeStates()
    {
        (int[] firstSource, int[] sources) = Sources();
        foreach (int state in Enumerable.Range(0, dfa.States).Where(dfa.Accepts))
        {
            Mark(state);
        }

        // A new block is always the smaller part of a split, so each new one serves as a splitter once.
        SplitMarked();
        for (int splitter = 1; splitter < blocks.Count; splitter++)
        {
            int[] targets = members.AsSpan(blocks[splitter].First, blocks[splitter].Count).ToArray();
            for (int each = 0; each < dfa.Classes; each++)
            {
                foreach (int target in targets)
                {
                    int cell = (target * dfa.Classes) + each;
                    foreach (int source in sources.AsSpan(firstSource[cell]..firstSource[cell + 1]))
                    {
                        Mark(source);
                    }
                }

                SplitMarked();
            }
        }

        (int[] numberOf, int[] kept) = Dfa.Classify<int>(dfa.States, state => blockOf[state]);
        int[] examples = Array.ConvertAll(kept, block => members[blocks[block].First]);
        int[] table = [.. examples.SelectMany(state => Array.ConvertAll(dfa.MovesFrom(state).ToArray(), next => numberOf[next]))];
        return new Dfa(dfa.ClassOf, dfa.Classes, table, Array.ConvertAll(examples, dfa.Accepts));
    }

    /// <summary>For each target · classes + class, the states that move there.</summary>
    private (int[] First, int[] Sources) Sources()
    {
        int[] first = new int[(dfa.States * dfa.Classes) + 1];
        int[] sources = new int[first.Length - 1];
        for (int state = 0; state < dfa.States; state++)
        {
            for (int each = 0; each < dfa.Classes; each++)
            {
                first[(dfa.MovesFrom(state)[each] * dfa.Classes) + each]++;
            }
        }

        for (int cell = 1; cell < first.Length; cell++)
        {
            first[cell] += first[cell - 1];
        }

        for (int state = 0; state < dfa.States; state++)
        {
            for (int each = 0; each < dfa.Classes; each++)
            {
                sources[--first[(dfa.MovesFrom(state)[each] * dfa.Classes) + each]] = state;
            }
        }

        return (first, sources);
    }

    private void Mark(int state)
    {
        (int first, int count, int marked) = blocks[blockOf[state]];
        if (marked == 0)
        {
            touched.Add(blockOf[state]);
        }

        int other = members[first + marked];
        (members[placeOf[state]], placeOf[other]) = (other, placeOf[state]);
        (members[first + marked], placeOf[state]) = (state, first + marked);
        blocks[blockOf[state]] = (first, count, marked + 1);
    }

    private void SplitMarked()
    {
        foreach (int block in touched)
        {
            (int first, int count, int marked) = blocks[block];
            (int First, int Count, int) front = (first, marked, 0);
            (int First, int Count, int) back = (first + marked, count - marked, 0);
            (blocks[block], (int First, int Count, int) smaller) = front.Count > back.Count ? (front, back) : (back, front);
            if (smaller.Count > 0)
            {
                foreach (int state in members.AsSpan(smaller.First, smaller.Count))
                {
                    blockOf[state] = blocks.Count;
                }

                blocks.Add(smaller);
            }
        }

        touched.Clear();
    }
}
