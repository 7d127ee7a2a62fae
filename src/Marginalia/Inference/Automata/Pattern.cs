using System.Text;

namespace Marginalia.Inference.Automata;

/// <summary>A regular expression as an automaton that must match a whole text.</summary>
internal sealed class Pattern
{
    private const int Invalid = -1;
    private readonly Nfa nfa = new();
    private readonly Dictionary<int[], int[]> classesOfSet = new(SameNumbers.Comparer);

    // Where any of the pattern's sets begins or ends. The stretches between them are the automaton's symbols.
    private readonly int[] edges;

    public Pattern(string pattern)
    {
        var parser = new PatternParser(pattern);
        Term whole = parser.Parse();
        CharacterSet? word = parser.WordCharacters;
        CharacterSet[] sets =
            [.. SetsOf(whole).Append(word ?? CharacterSet.All).DistinctBy(set => set.Edges, SameNumbers.Comparer)];
        edges = [.. sets.SelectMany(set => set.Edges).Where(edge => edge is > 0 and < CharacterSet.CodePoints)
            .Distinct().Order()];
        int[] firsts = [0, .. edges];
        int[] classOf = new int[firsts.Length];
        foreach (CharacterSet set in sets)
        {
            int[] coarser = classOf;
            classOf = Dfa.Classify<(int, bool)>(firsts.Length, each => (coarser[each], set.Contains(firsts[each]))).ClassOf;
        }

        int[] examples = [.. firsts.Index().DistinctBy(first => classOf[first.Index]).Select(first => first.Item)];
        foreach (CharacterSet set in sets)
        {
            classesOfSet[set.Edges] = [.. Enumerable.Range(0, examples.Length).Where(each => set.Contains(examples[each]))];
        }

        nfa.AddSkip(Add(whole, Nfa.Start), Nfa.Final);
        OverCharacters = nfa.Determinise(classOf, (_, each) => word?.Contains(examples[each]) == true ? Side.Word : Side.Other);
    }

    /// <summary>The automaton over the symbols that <see cref="SymbolOf"/> gives.</summary>
    public Dfa OverCharacters { get; }

    public int SymbolOf(int codePoint) => CharacterSet.Passed(edges, codePoint);

    /// <summary>The automaton over the bytes of UTF-8. Broken bytes are read as U+FFFD, as decoders do.</summary>
    public Dfa OverBytes()
    {
        // A node is a character begun: for each byte that may follow, the next node, or after the last byte the class.
        OrderedDictionary<int[], bool> nodes = new(SameNumbers.Comparer);
        int Begun(int bits, int missing, int length)
        {
            if (missing == 0)
            {
                return Rune.IsValid(bits) && new Rune(bits).Utf8SequenceLength == length ? ClassOf(bits) : Invalid;
            }

            int[] node = new int[65];
            node[64] = missing;
            for (int more = 0; more < 64; more++)
            {
                node[more] = Begun((bits << 6) | more, missing - 1, length);
            }

            nodes.TryAdd(node, true, out int number);
            return node.AsSpan(0, 64).ContainsAnyExcept(Invalid) ? number : Invalid;
        }

        int[] leads = [.. Enumerable.Range(0, 256).Select(lead => lead switch
        {
            >= 0xC2 and < 0xE0 => Begun(lead & 0x1F, 1, 2),
            >= 0xE0 and < 0xF0 => Begun(lead & 0x0F, 2, 3),
            >= 0xF0 and < 0xF5 => Begun(lead & 0x07, 3, 4),
            _ => Invalid,
        })];
        int broken = ClassOf(Rune.ReplacementChar.Value);
        int Move(int state, int each) => OverCharacters.MovesFrom(state)[each];
        int Close((int State, int Node) now) => now.Node == Invalid ? now.State : Move(now.State, broken);
        (int, int) Read((int State, int Node) now, int next)
        {
            int[]? node = now.Node == Invalid ? null : nodes.GetAt(now.Node).Key;
            if (node is not null && next is >= 0x80 and < 0xC0 && node[next - 0x80] is not Invalid and int child)
            {
                return node[64] == 1 ? (Move(now.State, child), Invalid) : (now.State, child);
            }

            int state = Close(now);
            return OverCharacters.IsFinal(state) ? (state, Invalid)
                : leads[next] != Invalid ? (state, leads[next])
                : (Move(state, next < 0x80 ? ClassOf(next) : broken), Invalid);
        }

        return Dfa.Explore<(int State, int Node)>(
            [.. Enumerable.Range(0, 256)],
            (0, Invalid),
            (now, next) =>
            {
                for (int each = 0; each < next.Length; each++)
                {
                    next[each] = Read(now, each);
                }
            },
            now => OverCharacters.Accepts(Close(now)));
    }

    private static IEnumerable<CharacterSet> SetsOf(Term term) => term switch
    {
        Term.Character one => [one.Set],
        Term.Sequence sequence => sequence.Parts.SelectMany(SetsOf),
        Term.Choice choice => choice.Parts.SelectMany(SetsOf),
        Term.Repeat repeat => SetsOf(repeat.Part),
        _ => [],
    };

    private int ClassOf(int codePoint) => OverCharacters.ClassOf[SymbolOf(codePoint)];

    /// <summary>Thompson's construction. Nothing leads back to the node before a term. Returns the node after it.</summary>
    private int Add(Term term, int before)
    {
        if (term is Term.Sequence sequence)
        {
            return sequence.Parts.Aggregate(before, (node, part) => Add(part, node));
        }

        int after = nfa.AddNode();
        switch (term)
        {
            case Term.Character one:
                nfa.AddMove(before, classesOfSet[one.Set.Edges], after);
                break;
            case Term.Place place:
                nfa.AddSkip(before, after, place.Between);
                break;
            case Term.Choice choice:
                choice.Parts.ForEach(part => nfa.AddSkip(Add(part, before), after));
                break;
            case Term.Repeat repeat:
                AddRepeat(repeat, before, after);
                break;
        }

        return after;
    }

    private void AddRepeat(Term.Repeat repeat, int node, int after)
    {
        for (int done = 0; done < (repeat.Most ?? repeat.Least); done++)
        {
            if (done >= repeat.Least)
            {
                nfa.AddSkip(node, after);
            }

            node = Add(repeat.Part, node);
        }

        if (repeat.Most is null)
        {
            int loop = nfa.AddNode();
            nfa.AddSkip(node, loop);
            nfa.AddSkip(Add(repeat.Part, loop), loop);
            node = loop;
        }

        nfa.AddSkip(node, after);
    }
}
