using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>
/// CKY for a sparse grammar with unary rules, cycles included. A cell lists only the symbols that derive its span, and
/// has a dense row for the few that can be left children. A chart is one thread's workspace, for sentence after sentence.
/// </summary>
internal sealed partial class LabelledChart(WeightedGrammar grammar) : IChoices
{
    public const int MaxLength = 500;

    private readonly double[] sums = new double[grammar.Symbols];
    private readonly List<Arc> leaves = [];
    private Cell[] cells = [];
    private Entry[] entries = new Entry[1024];
    private double[] lefts = [];
    private int[] nextLeaf = [];
    private int entryCount;
    private int length;

    public Item Root => new(PlaceOf(0, length), 0);

    /// <summary>The log weight of all derivations, or of the best, as last computed.</summary>
    public double LogTotal { get; private set; }

    /// <summary>An upper estimate of what a sentence takes.</summary>
    public static MemoryDemand Demand(WeightedGrammar grammar, double words) =>
        MemoryDemand.Doubles(words * (words + 1) / 2, Math.Max(grammar.LeftColumns, grammar.Symbols / 4), 5);

    /// <summary>Fills the chart, and returns <see cref="LogTotal"/>: minus infinity if there is no derivation.</summary>
    /// <param name="words">The sentence's length, at least one.</param>
    /// <param name="lexical">The lexical rules that apply, each with its span.</param>
    /// <param name="maximise">Whether to keep the best derivation of each symbol, not the sum.</param>
    public double Inside(int words, IEnumerable<Arc> lexical, bool maximise = false)
    {
        Reset(words, lexical);
        for (int width = 1; width <= length; width++)
        {
            for (int start = 0; start + width <= length; start++)
            {
                Fill(start, start + width, maximise);
            }
        }

        return LogTotal = Exponents.Log(Find(CellOf(0, length), 0), cells[CellOf(0, length)].Exponent);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddChoices(Item item, List<Choice> choices)
    {
        (int start, int end) = Math.DivRem(item.Place, length + 1);
        int cell = CellOf(start, end);
        double total = Find(cell, item.State);
        for (int leaf = cells[cell].FirstLeaf; leaf >= 0; leaf = nextLeaf[leaf])
        {
            if (grammar.Rules[leaves[leaf].Rule].Parent == item.State)
            {
                Add(leaves[leaf], leaves[leaf].Factor * Exponents.Power(-cells[cell].Exponent), Item.None, Item.None);
            }
        }

        foreach (int rule in grammar.Branching[item.State])
        {
            (_, int left, int right) = grammar.Rules[rule];
            if (right < 0)
            {
                Add(new Arc(rule, start, end, end), Find(cell, left), item with { State = left }, Item.None);
                continue;
            }

            for (int split = start + 1; split < end; split++)
            {
                (int first, int second) = (CellOf(start, split), CellOf(split, end));
                if (lefts[(first * grammar.LeftColumns) + grammar.LeftColumn[left]] is > 0 and double weight)
                {
                    Add(
                        new Arc(rule, start, split, end),
                        weight * Find(second, right) * Rescale(first, second, cells[cell].Exponent),
                        new Item(PlaceOf(start, split), left),
                        new Item(PlaceOf(split, end), right));
                }
            }
        }

        void Add(Arc arc, double below, Item left, Item right)
        {
            if (below * grammar.Weight(arc.Rule) is > 0 and double weight)
            {
                choices.Add(new Choice(arc, weight / total, left, right));
            }
        }
    }

    private static int CellOf(int start, int end) => (end * (end - 1) / 2) + start;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Join(
        WeightedGrammar.Slot* slot, WeightedGrammar.Slot* end, double* left, double right, double* sums, bool maximise)
    {
        if (maximise)
        {
            for (; slot < end; slot++)
            {
                sums[slot->Parent] = double.MaxNative(sums[slot->Parent], slot->Weight * left[slot->LeftColumn] * right);
            }
        }
        else
        {
            for (; slot < end; slot++)
            {
                sums[slot->Parent] += slot->Weight * left[slot->LeftColumn] * right;
            }
        }
    }

    private int PlaceOf(int start, int end) => (start * (length + 1)) + end;

    private double Rescale(int first, int second, int exponent) =>
        Exponents.Power(cells[first].Exponent + cells[second].Exponent - exponent);

    private Span<Entry> EntriesOf(int cell) => entries.AsSpan(cells[cell].First, cells[cell].Count);

    /// <summary>A symbol's scaled inside weight. A cell's entries are in the order of their symbols.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Find(int cell, int symbol)
    {
        Span<Entry> listed = EntriesOf(cell);
        (int low, int high) = (0, listed.Length);
        while (low < high)
        {
            int middle = (low + high) >> 1;
            (low, high) = listed[middle].Symbol < symbol ? (middle + 1, high) : (low, middle);
        }

        return low < listed.Length && listed[low].Symbol == symbol ? listed[low].Inside : 0;
    }

    private void Reset(int words, IEnumerable<Arc> lexical)
    {
        (length, entryCount) = (words, 0);
        int count = words * (words + 1) / 2;
        Buffers.Reserve(ref cells, count).Fill(new Cell { FirstLeaf = -1, Exponent = Exponents.Dead });
        Buffers.Reserve(ref lefts, count * grammar.LeftColumns).Clear();
        leaves.Clear();
        leaves.AddRange(lexical);
        Buffers.Reserve(ref nextLeaf, leaves.Count);
        for (int leaf = leaves.Count - 1; leaf >= 0; leaf--)
        {
            ref Cell cell = ref cells[CellOf(leaves[leaf].Start, leaves[leaf].End)];
            (nextLeaf[leaf], cell.FirstLeaf) = (cell.FirstLeaf, leaf);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void Fill(int start, int end, bool maximise)
    {
        int cell = CellOf(start, end);
        int exponent = cells[cell].FirstLeaf >= 0 ? 0 : Exponents.Dead;
        for (int split = start + 1; split < end; split++)
        {
            exponent = Math.Max(exponent, cells[CellOf(start, split)].Exponent + cells[CellOf(split, end)].Exponent);
        }

        for (int leaf = cells[cell].FirstLeaf; leaf >= 0; leaf = nextLeaf[leaf])
        {
            double weight = grammar.UnscaledWeight(leaves[leaf].Rule) * leaves[leaf].Factor * Exponents.Power(-exponent);
            ref double sum = ref sums[grammar.Rules[leaves[leaf].Rule].Parent];
            sum = maximise ? Math.Max(sum, weight) : sum + weight;
        }

        fixed (WeightedGrammar.Slot* slots = grammar.Slots)
        fixed (double* rows = lefts, target = sums)
        {
            for (int split = start + 1; split < end; split++)
            {
                (int first, int second) = (CellOf(start, split), CellOf(split, end));
                double factor = Rescale(first, second, exponent);
                foreach (ref Entry right in cells[first].Count > 0 ? EntriesOf(second) : [])
                {
                    WeightedGrammar.SlotRange range = grammar.ByRight[right.Symbol];
                    int last = split == start + 1 ? range.End : range.WideEnd;
                    Join(slots + range.First, slots + last, rows + (first * grammar.LeftColumns), right.Inside * factor, target, maximise);
                }
            }
        }

        grammar.Unaries.Raise(sums, maximise);
        Store(cell, exponent);
    }

    /// <summary>Moves the sums that are not zero into a cell, rescaled, and clears them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Store(int cell, int exponent)
    {
        if (entries.Length < entryCount + sums.Length)
        {
            Array.Resize(ref entries, 2 * (entryCount + sums.Length));
        }

        int first = entryCount;
        double peak = 0;
        for (int symbol = 0; symbol < sums.Length; symbol++)
        {
            int gap = sums[symbol] != 0 ? 0 : MemoryMarshal.Cast<double, long>(sums.AsSpan(symbol)).IndexOfAnyExcept(0);
            if (gap < 0)
            {
                break;
            }

            symbol += gap;
            double weight = sums[symbol] * grammar.Scales[symbol];
            sums[symbol] = 0;
            if (weight > Exponents.Least)
            {
                entries[entryCount++] = new Entry { Symbol = symbol, Inside = weight };
                peak = double.MaxNative(peak, weight);
            }
        }

        (cells[cell].First, cells[cell].Count) = (first, entryCount - first);
        int shift = peak > 0 ? Math.ILogB(peak) : 0;
        cells[cell].Exponent = peak > 0 ? exponent + shift : Exponents.Dead;
        foreach (ref Entry entry in EntriesOf(cell))
        {
            entry.Inside *= Exponents.Power(-shift);
            if (grammar.LeftColumn[entry.Symbol] is >= 0 and int column)
            {
                lefts[(cell * grammar.LeftColumns) + column] = entry.Inside;
            }
        }
    }

    private struct Cell
    {
        public int First;
        public int Count;
        public int Exponent;
        public int FirstLeaf;
    }

    /// <summary>Scaled so that inside times outside is the symbol's expected count over the span.</summary>
    private struct Entry
    {
        public int Symbol;
        public double Inside;
        public double Outside;
    }
}
