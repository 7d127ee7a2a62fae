using System.Runtime.CompilerServices;
using Marginalia.Inference.Dependencies;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Models.Grammars;

namespace Marginalia.Models.Dependencies;

/// <summary>
/// The DMV as a context-free grammar over half-words (Cohn, Blunsom and Goldwater 2010, Table 8), whose chart is Eisner's.
/// For tags H and C, and in mirror image on the right:
/// <code>
/// S → L[H] R[H]      L[H], L*[H] → H | L1[H]      L1[H] → L[C] M[C,H*]      M[C,H*] → R[C] L*[H]
/// </code>
/// L has no child yet, L* has one, and L1 is about to take one.
/// </summary>
internal sealed class SplitHeadGrammar
{
    public const int Start = 0;

    private readonly int tags;

    public SplitHeadGrammar(int tags)
    {
        this.tags = tags;
        Productions = new Rule[LinkRule(2, 0, 0)];
        for (int head = 0; head < tags; head++)
        {
            Productions[head] = new Rule(Start, Half(0, false, head), Half(1, false, head));
            for (int side = 0; side < 2; side++)
            {
                foreach (bool hasChild in (bool[])[false, true])
                {
                    int half = Half(side, hasChild, head);
                    Productions[DecisionRule(side, hasChild, head, Rules.Stop)] = new Rule(half);
                    Productions[DecisionRule(side, hasChild, head, Rules.GoOn)] = new Rule(half, Taking(side, head));
                }

                for (int child = 0; child < tags; child++)
                {
                    int link = Link(side, head, child);
                    (int far, int near) = Ordered(side, Half(side, false, child), link);
                    Productions[ChildRule(side, head, child)] = new Rule(Taking(side, head), far, near);
                    (far, near) = Ordered(side, Half(1 - side, false, child), Half(side, true, head));
                    Productions[LinkRule(side, head, child)] = new Rule(link, far, near);
                }
            }
        }
    }

    /// <summary>The first of them, one for each tag, choose the root.</summary>
    public Rule[] Productions { get; }

    public int Symbols => Link(2, 0, 0);

    public int DecisionRule(int side, bool hasChild, int head, int decision) =>
        tags + (2 * ((Rules.Group(side, hasChild) * tags) + head)) + decision;

    public int ChildRule(int side, int head, int child) => (9 * tags) + (((side * tags) + head) * tags) + child;

    public string SymbolName(int symbol, IReadOnlyList<string> names)
    {
        if (symbol >= Link(0, 0, 0))
        {
            (int row, int child) = Math.DivRem(symbol - Link(0, 0, 0), tags);
            return row < tags ? $"M[{names[child]},{names[row]}*]" : $"M[{names[row - tags]}*,{names[child]}]";
        }

        string[] kinds = ["L", "L*", "R", "R*", "L1", "R1"];
        return symbol == Start ? "S" : $"{kinds[(symbol - 1) / tags]}[{names[(symbol - 1) % tags]}]";
    }

    /// <summary>The tag that a rule of stopping writes.</summary>
    public int TagOf(int rule) => (rule - tags) / 2 % tags;

    /// <summary>Packs a sentence's trees, or only the one with the given heads.</summary>
    /// <param name="sentence">The sentence.</param>
    /// <param name="forest">A builder over these rules.</param>
    /// <param name="only">The heads of the one tree, or null for all.</param>
    /// <param name="arcs">Receives the edges that make arcs, in which the root's head is -1.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Forest Pack(
        TaggedSentence sentence, ForestBuilder forest, int[]? only = null, List<(int Edge, int Head, int Child)>? arcs = null)
    {
        (int[] tagOf, int length) = (sentence.Tags, sentence.Length);

        // By head and end, with a head's two empty spans side by side. Links are by head and child.
        var halves = new (int Fresh, int Used)[length, length + 1];
        int[,] links = new int[length, length];
        for (int width = 0; width < length; width++)
        {
            for (int half = 0; half < 2 * (length - width); half++)
            {
                (int first, int side) = Math.DivRem(half, 2);
                (int head, int end) = side == 0 ? (first + width, first) : (first, first + width);
                int step = HeadStates.Step(side);
                bool mayAttach = !sentence.IsLeaf[head] && (only is null || only[end] == head);
                for (int split = head; mayAttach && split != end; split += step)
                {
                    (int left, int right) =
                        Ordered(side, halves[end, split + step + 1 - side].Fresh, halves[head, split + side].Used);
                    forest.Add(LinkRule(side, tagOf[head], tagOf[end]), left, right);
                }

                links[head, end] = forest.EndNode(first, first + width + 1);
                for (int child = head + step; child != end + step; child += step)
                {
                    (int left, int right) = Ordered(side, halves[child, end + side].Fresh, links[head, child]);
                    if (forest.Add(ChildRule(side, tagOf[head], tagOf[child]), left, right))
                    {
                        arcs?.Add((forest.LastEdge, head, child));
                    }
                }

                (int decision, int below) = width == 0
                    ? (Rules.Stop, ForestBuilder.Nothing)
                    : (Rules.GoOn, forest.EndNode(first, first + width + 1));
                forest.Add(DecisionRule(side, false, tagOf[head], decision), below);
                int fresh = forest.EndNode(first, first + width + 1);
                forest.Add(DecisionRule(side, true, tagOf[head], decision), below);
                halves[head, end + side] = (fresh, forest.EndNode(first, first + width + 1));
            }
        }

        for (int root = 0; root < length; root++)
        {
            if (forest.Add(tagOf[root], halves[root, 0].Fresh, halves[root, length].Fresh))
            {
                arcs?.Add((forest.LastEdge, -1, root));
            }
        }

        forest.EndNode(0, length);
        return forest.Finish();
    }

    /// <summary>The tags and heads of a tree, given as its rules, each before its children's.</summary>
    public DrawnTree Read(List<int> rules)
    {
        List<int> halfWords = [];
        int[] heads = new int[rules.Count(rule => Productions[rule].Left < 0) / 2];
        int next = 0;

        // The first and last words that a subtree has a half of.
        (int First, int Last) Subtree()
        {
            int rule = rules[next++];
            if (Productions[rule].Left < 0)
            {
                halfWords.Add(TagOf(rule));
                return ((halfWords.Count - 1) / 2, (halfWords.Count - 1) / 2);
            }

            (int First, int Last) left = Subtree();
            (int First, int Last) right = Productions[rule].Right < 0 ? left : Subtree();
            if (rule < tags)
            {
                heads[left.Last] = -1;
            }
            else if (rule >= ChildRule(0, 0, 0) && rule < LinkRule(0, 0, 0))
            {
                heads[left.Last] = rule < ChildRule(1, 0, 0) ? right.Last : left.First;
            }

            return (left.First, right.Last);
        }

        Subtree();
        return new DrawnTree([.. halfWords.Where((_, half) => half % 2 == 0)], heads);
    }

    /// <summary>From left to right, what lies farther from the head and what lies nearer.</summary>
    private static (int Left, int Right) Ordered(int side, int far, int near) => side == 0 ? (far, near) : (near, far);

    private int Half(int side, bool hasChild, int head) => 1 + (Rules.Group(side, hasChild) * tags) + head;

    private int Taking(int side, int head) => 1 + ((4 + side) * tags) + head;

    private int Link(int side, int head, int child) => 1 + (6 * tags) + (((side * tags) + head) * tags) + child;

    private int LinkRule(int side, int head, int child) => ChildRule(2 + side, head, child);
}
