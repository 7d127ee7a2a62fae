using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>A binary, unary or lexical rule. A child that it lacks is -1.</summary>
internal readonly record struct Rule(int Parent, int Left = -1, int Right = -1)
{
    public bool IsLexical => Left < 0;

    public bool IsUnary => Left >= 0 && Right < 0;

    public bool IsBinary => Right >= 0;
}

/// <summary>
/// A rule used over the words from Start up to End. Its children meet at Split, which is End unless it is binary.
/// </summary>
/// <param name="Rule">The rule's number.</param>
/// <param name="Start">The first word.</param>
/// <param name="Split">The first word of the right child.</param>
/// <param name="End">The word after the last.</param>
/// <param name="Factor">What multiplies a lexical rule's weight here.</param>
internal readonly record struct Arc(int Rule, int Start, int Split, int End, double Factor = 1);

/// <summary>
/// Sparse rules with weights, indexed for a chart. Symbol 0 is the start. A rule weighs its own weight times its parent's
/// scale, so a collapsed learner renormalises a symbol by changing one number. Charts may share a grammar while it is
/// not being changed.
/// </summary>
internal sealed class WeightedGrammar
{
    private const int ColumnsInVector = 4;
    private readonly double[] weights;
    private readonly int[] slotOfRule;

    /// <param name="symbols">How many symbols there are.</param>
    /// <param name="rules">The rules.</param>
    /// <param name="weights">A weight for each rule, which is kept and not copied.</param>
    /// <param name="phrases">The symbols that have a lexical rule of several words.</param>
    public WeightedGrammar(int symbols, Rule[] rules, double[] weights, IEnumerable<int> phrases)
    {
        Rules = rules;
        this.weights = weights;
        Scales = [.. Enumerable.Repeat(1.0, symbols)];
        ILookup<int, int> byParent = Enumerable.Range(0, rules.Length).ToLookup(rule => rules[rule].Parent);
        ByParent = [.. Enumerable.Range(0, symbols).Select(symbol => byParent[symbol].ToArray())];
        Branching = Array.ConvertAll(ByParent, own => Array.FindAll(own, rule => !rules[rule].IsLexical));
        HashSet<int> wide = [.. phrases, .. rules.Where(rule => !rule.IsLexical).Select(rule => rule.Parent)];

        int[] binary = [.. Enumerable.Range(0, rules.Length).Where(rule => rules[rule].IsBinary)];
        LeftColumn = [.. Enumerable.Repeat(-1, symbols)];
        foreach (int left in binary.Select(rule => rules[rule].Left).Distinct().OrderBy(left => !wide.Contains(left)))
        {
            LeftColumn[left] = LeftColumns++;
            WideColumns += wide.Contains(left) ? 1 : 0;
        }

        // Rounding up takes in a few other columns, which no rule then reads through a row.
        WideColumns = Workers.Pieces(WideColumns, ColumnsInVector) * ColumnsInVector;
        LeftColumns = Math.Max(LeftColumns, WideColumns);

        RuleOfSlot = [.. binary.OrderBy(rule => (rules[rule].Right, !wide.Contains(rules[rule].Left), rules[rule].Left))];
        Slots = Array.ConvertAll(RuleOfSlot, rule => new Slot(rules[rule].Parent, LeftColumn[rules[rule].Left], weights[rule]));
        slotOfRule = new int[rules.Length];
        ByRight = new SlotRange[symbols];
        foreach ((int slot, int rule) in RuleOfSlot.Index())
        {
            slotOfRule[rule] = slot;
            ref SlotRange range = ref ByRight[rules[rule].Right];
            range = range.End == 0 ? new SlotRange(slot, slot, slot, Row: -1) : range;
            range = new SlotRange(range.First, wide.Contains(rules[rule].Left) ? slot + 1 : range.WideEnd, slot + 1, Row: -1);
        }

        foreach (ref SlotRange range in ByRight.AsSpan())
        {
            bool isDense = range.WideEnd > range.First && (range.WideEnd - range.First) * 4 * ColumnsInVector >= WideColumns;
            range = range with { Row = isDense ? Rows++ : -1 };
        }

        Unaries = new UnaryRules(this);
    }

    private WeightedGrammar(WeightedGrammar other, double[] firstWeights)
    {
        (Rules, ByParent, Branching, ByRight) = (other.Rules, other.ByParent, other.Branching, other.ByRight);
        (LeftColumn, LeftColumns, RuleOfSlot, slotOfRule) =
            (other.LeftColumn, other.LeftColumns, other.RuleOfSlot, other.slotOfRule);
        (WideColumns, Rows) = (other.WideColumns, other.Rows);
        weights = [.. firstWeights, .. other.weights.AsSpan(firstWeights.Length)];
        Scales = [.. other.Scales];
        Slots = [.. other.Slots.Select((slot, index) => slot with { Weight = weights[RuleOfSlot[index]] })];
        Unaries = new UnaryRules(this);
    }

    public int Symbols => Scales.Length;

    public Rule[] Rules { get; }

    /// <summary>Each symbol's rules.</summary>
    public int[][] ByParent { get; }

    /// <summary>Each symbol's unary and binary rules.</summary>
    public int[][] Branching { get; }

    public UnaryRules Unaries { get; }

    public double[] Scales { get; }

    /// <summary>A number for each symbol that is ever a left child, and -1 for the others.</summary>
    public int[] LeftColumn { get; }

    public int LeftColumns { get; }

    /// <summary>How many of the first columns take in all the left children that can span several words.</summary>
    public int WideColumns { get; }

    /// <summary>How many right children have a <see cref="SlotRange.Row"/>.</summary>
    public int Rows { get; }

    /// <summary>The binary rules in the order of their right child.</summary>
    public Slot[] Slots { get; }

    public int[] RuleOfSlot { get; }

    public SlotRange[] ByRight { get; }

    /// <summary>A copy that can be changed by itself, with other weights for the first rules.</summary>
    public WeightedGrammar With(double[] firstWeights) => new(this, firstWeights);

    public double Weight(int rule) => weights[rule] * Scales[Rules[rule].Parent];

    public double UnscaledWeight(int rule) => weights[rule];

    /// <summary>Changes a rule. After the last change to weights or scales, call <see cref="UnaryRules.Refresh"/>.</summary>
    public void SetWeight(int rule, double weight)
    {
        weights[rule] = weight;
        if (Rules[rule].IsBinary)
        {
            Slots[slotOfRule[rule]] = Slots[slotOfRule[rule]] with { Weight = weight };
        }
    }

    internal readonly record struct Slot(int Parent, int LeftColumn, double Weight);

    /// <summary>
    /// The slots of one right child. Those whose left child can span several words come before WideEnd. If they are many, the
    /// child has a Row: its products with all such left children are summed over the split points as vectors, and the rules
    /// are applied once for the span. Otherwise Row is -1.
    /// </summary>
    internal readonly record struct SlotRange(int First, int WideEnd, int End, int Row);
}
