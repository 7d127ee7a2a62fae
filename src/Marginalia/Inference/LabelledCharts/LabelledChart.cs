using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>
/// CKY for a sparse grammar with unary rules, cycles included. A cell lists only the symbols that derive its span, and
/// has a dense row for the few that can be left children. A chart is one thread's workspace, for sentence after sentence.
/// </summary>
internal sealed partial class LabelledChart(WeightedGrammar grammar)
{
    public const int MaxLength = 500;

    private readonly double[] sums = new double[grammar.Symbols];
    private readonly double[] rows = new double[grammar.Rows * grammar.WideColumns];
    private readonly bool[] isOpen = new bool[grammar.Rows];
    private readonly WeightedGrammar.SlotRange[] open = new WeightedGrammar.SlotRange[grammar.Rows];
    private readonly List<Arc> leaves = [];
    private Cell[] cells = [];
    private Entry[] entries = new Entry[1024];
    private double[] lefts = [];
    private int[] nextLeaf = [];
    private int openCount;
    private int entryCount;
    private int length;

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

    private static int CellOf(int start, int end) => (end * (end - 1) / 2) + start;

    /// <summary>Applies some rules of one right child.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Join(int first, int end, ReadOnlySpan<double> left, double right, bool maximise)
    {
        foreach (ref readonly WeightedGrammar.Slot slot in grammar.Slots.AsSpan(first, end - first))
        {
            if (left[slot.LeftColumn] is > 0 and double weight)
            {
                ref double sum = ref sums[slot.Parent];
                sum = maximise ? double.MaxNative(sum, slot.Weight * weight * right) : sum + (slot.Weight * weight * right);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> RowOf(int row) => rows.AsSpan(row * grammar.WideColumns, grammar.WideColumns);

    /// <summary>Marks a right child's row as in use for the present span. True if it was not, and so is all zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryOpen(in WeightedGrammar.SlotRange range)
    {
        if (isOpen[range.Row])
        {
            return false;
        }

        isOpen[range.Row] = true;
        open[openCount++] = range;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CloseRows()
    {
        foreach (WeightedGrammar.SlotRange range in open.AsSpan(0, openCount))
        {
            isOpen[range.Row] = false;
            RowOf(range.Row).Clear();
        }

        openCount = 0;
    }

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
    private void Fill(int start, int end, bool maximise)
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

        for (int split = start + 1; split < end; split++)
        {
            (int first, int second) = (CellOf(start, split), CellOf(split, end));
            if (cells[first].Count > 0)
            {
                JoinCells(first, second, Rescale(first, second, exponent), split == start + 1, maximise);
            }
        }

        foreach (WeightedGrammar.SlotRange range in open.AsSpan(0, openCount))
        {
            Join(range.First, range.WideEnd, RowOf(range.Row), 1, maximise);
        }

        CloseRows();
        grammar.Unaries.Raise(sums, maximise);
        Store(cell, exponent);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void JoinCells(int first, int second, double factor, bool leftIsWord, bool maximise)
    {
        int width = grammar.WideColumns;
        ReadOnlySpan<double> left = lefts.AsSpan(first * grammar.LeftColumns, grammar.LeftColumns);
        fixed (double* wide = left, allRows = rows)
        fixed (WeightedGrammar.SlotRange* ranges = grammar.ByRight)
        {
            foreach (ref Entry right in EntriesOf(second))
            {
                ref WeightedGrammar.SlotRange range = ref ranges[right.Symbol];
                double weight = right.Inside * factor;
                if (range.Row < 0 || leftIsWord)
                {
                    int last = leftIsWord ? range.End : range.WideEnd;
                    Join(range.Row < 0 ? range.First : range.WideEnd, last, left, weight, maximise);
                }

                if (range.Row < 0)
                {
                    continue;
                }

                TryOpen(range);
                double* row = allRows + (range.Row * width);
                for (int column = 0; column < width; column += Vector256<double>.Count)
                {
                    Vector256<double> term = Vector256.Load(wide + column) * weight;
                    Vector256<double> sofar = Vector256.Load(row + column);
                    (maximise ? Vector256.MaxNative(term, sofar) : term + sofar).Store(row + column);
                }
            }
        }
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
