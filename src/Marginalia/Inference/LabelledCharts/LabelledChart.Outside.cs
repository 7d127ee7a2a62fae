using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>An arc with its expected count.</summary>
internal readonly record struct LikelyArc(Arc Arc, double Posterior);

/// <summary>A symbol's expected count over a span, and the part of it in which its rule is not unary.</summary>
internal readonly record struct SymbolSpan(int Symbol, int Start, int End, double Total, double Lowest);

/// <summary>The outside pass. Each method follows a summing <see cref="Inside"/> that found a derivation.</summary>
internal sealed partial class LabelledChart
{
    // While pruning, a span this far below the threshold passes nothing down. Many such would have to add up to matter.
    private const double NegligibleShare = 0.1;

    private readonly double[] above = new double[grammar.Symbols];
    private readonly List<LikelyArc> likely = [];
    private double[] leftOutsides = [];
    private double[] rightGains = [];

    /// <summary>Adds each rule's expected count.</summary>
    public void AddCounts(double[] counts) => Outside(double.PositiveInfinity, 0, counts, null);

    /// <summary>The arcs whose expected count passes a threshold, in a list that the next call reuses.</summary>
    public List<LikelyArc> LikelyArcs(double threshold)
    {
        Outside(threshold, threshold * NegligibleShare, null, null);
        return likely;
    }

    public List<SymbolSpan> Marginals()
    {
        List<SymbolSpan> spans = [];
        Outside(double.PositiveInfinity, 0, null, spans);
        return spans;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Outside(double threshold, double negligible, double[]? counts, List<SymbolSpan>? spans)
    {
        likely.Clear();
        Buffers.Reserve(ref leftOutsides, length * (length + 1) / 2 * grammar.LeftColumns).Clear();
        foreach (ref Entry entry in entries.AsSpan(0, entryCount))
        {
            entry.Outside = 0;
        }

        ref Entry root = ref EntriesOf(CellOf(0, length))[0];
        root.Outside = 1 / root.Inside;
        for (int width = length; width > 0; width--)
        {
            for (int start = 0; start + width <= length; start++)
            {
                int cell = CellOf(start, start + width);
                if (Spread(cell) > negligible)
                {
                    grammar.Unaries.Lower(above);
                    spans?.AddRange(Describe(start, start + width));
                    CountWithin(start, start + width, threshold, counts);
                    Descend(start, start + width, threshold, counts);
                }

                foreach (ref Entry entry in EntriesOf(cell))
                {
                    (above[entry.Symbol], sums[entry.Symbol]) = (0, 0);
                }
            }
        }
    }

    /// <summary>Writes a cell's weights out densely, and returns the probability that its span is used.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Spread(int cell)
    {
        double total = 0;
        foreach (ref Entry entry in EntriesOf(cell))
        {
            int column = grammar.LeftColumn[entry.Symbol];
            double outside = entry.Outside + (column < 0 ? 0 : leftOutsides[(cell * grammar.LeftColumns) + column]);
            above[entry.Symbol] = outside * grammar.Scales[entry.Symbol];
            sums[entry.Symbol] = entry.Inside;
            total += outside * entry.Inside;
        }

        return total;
    }

    private IEnumerable<SymbolSpan> Describe(int start, int end) =>
        from entry in EntriesOf(CellOf(start, end)).ToArray()
        let total = above[entry.Symbol] * entry.Inside / grammar.Scales[entry.Symbol]
        where total > 0
        let unary = grammar.Branching[entry.Symbol]
            .Sum(rule => grammar.Rules[rule].IsUnary ? grammar.UnscaledWeight(rule) * sums[grammar.Rules[rule].Left] : 0)
        select new SymbolSpan(entry.Symbol, start, end, total, Math.Max(0, total - (above[entry.Symbol] * unary)));

    /// <summary>Counts the span's unary and lexical rules.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountWithin(int start, int end, double threshold, double[]? counts)
    {
        foreach (int rule in grammar.Unaries.InOrder)
        {
            (int parent, int child, _) = grammar.Rules[rule];
            if (sums[child] == 0)
            {
                // It has no entry, so nothing else would clear it.
                above[child] = 0;
                continue;
            }

            Count(new Arc(rule, start, end, end), above[parent] * sums[child]);
        }

        Cell cell = cells[CellOf(start, end)];
        for (int leaf = cell.FirstLeaf; leaf >= 0; leaf = nextLeaf[leaf])
        {
            Arc arc = leaves[leaf];
            Count(arc, above[grammar.Rules[arc.Rule].Parent] * arc.Factor * Exponents.Power(-cell.Exponent));
        }

        void Count(Arc arc, double around)
        {
            double posterior = around * grammar.UnscaledWeight(arc.Rule);
            counts?[arc.Rule] += posterior;
            if (posterior > threshold)
            {
                likely.Add(new LikelyArc(arc, posterior));
            }
        }
    }

    /// <summary>Passes the span's outside weights to its children, through the binary rules.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Descend(int start, int end, double threshold, double[]? counts)
    {
        int exponent = cells[CellOf(start, end)].Exponent;
        for (int split = start + 1; split < end; split++)
        {
            (int first, int second) = (CellOf(start, split), CellOf(split, end));
            double factor = Rescale(first, second, exponent);
            if (cells[first].Count == 0)
            {
                continue;
            }

            Span<Entry> rights = EntriesOf(second);
            ReadOnlySpan<double> left = lefts.AsSpan(first * grammar.LeftColumns, grammar.LeftColumns);
            Span<double> leftOutside = leftOutsides.AsSpan(first * grammar.LeftColumns, grammar.LeftColumns);
            Span<double> gains = Buffers.Reserve(ref rightGains, rights.Length);
            PassDownRows(rights, factor, left, leftOutside, gains);
            for (int index = 0; index < rights.Length; index++)
            {
                ref WeightedGrammar.SlotRange range = ref grammar.ByRight[rights[index].Symbol];
                int last = split == start + 1 ? range.End : range.WideEnd;
                double inside = rights[index].Inside * factor;
                double outside =
                    gains[index] + PassDown(range.Row < 0 ? range.First : range.WideEnd, last, left, inside, leftOutside);
                rights[index].Outside += outside * factor;

                // No single arc can pass the threshold unless their sum does.
                if (counts is not null || outside * inside > threshold)
                {
                    CountBinary(range.First..last, new Arc(0, start, split, end), left, inside, threshold, counts);
                }
            }
        }

        CloseRows();
    }

    /// <summary>
    /// A right child's row holds the outside weight of its pair with each left child. Writes what each one gains.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void PassDownRows(
        Span<Entry> rights, double factor, ReadOnlySpan<double> left, Span<double> leftOutside, Span<double> gains)
    {
        int width = grammar.WideColumns;
        fixed (double* inside = left, outside = leftOutside, allRows = rows, parents = above)
        fixed (WeightedGrammar.SlotRange* ranges = grammar.ByRight)
        fixed (WeightedGrammar.Slot* slots = grammar.Slots)
        {
            for (int index = 0; index < rights.Length; index++)
            {
                ref WeightedGrammar.SlotRange range = ref ranges[rights[index].Symbol];
                Vector256<double> sum = default;
                if (range.Row >= 0)
                {
                    double* row = allRows + (range.Row * width);
                    for (int slot = TryOpen(range) ? range.First : range.WideEnd; slot < range.WideEnd; slot++)
                    {
                        row[slots[slot].LeftColumn] += parents[slots[slot].Parent] * slots[slot].Weight;
                    }

                    var right = Vector256.Create(rights[index].Inside * factor);
                    for (int column = 0; column < width; column += Vector256<double>.Count)
                    {
                        Vector256<double> pairs = Vector256.Load(row + column);
                        sum += pairs * Vector256.Load(inside + column);
                        ((pairs * right) + Vector256.Load(outside + column)).Store(outside + column);
                    }
                }

                gains[index] = Vector256.Sum(sum);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double PassDown(int first, int end, ReadOnlySpan<double> left, double right, Span<double> leftOutside)
    {
        double outside = 0;
        foreach (ref readonly WeightedGrammar.Slot slot in grammar.Slots.AsSpan(first, end - first))
        {
            if (left[slot.LeftColumn] is > 0 and double inside)
            {
                double weight = above[slot.Parent] * slot.Weight;
                outside += weight * inside;
                leftOutside[slot.LeftColumn] += weight * right;
            }
        }

        return outside;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountBinary(Range slots, Arc place, ReadOnlySpan<double> left, double right, double threshold, double[]? counts)
    {
        for (int index = slots.Start.Value; index < slots.End.Value; index++)
        {
            ref readonly WeightedGrammar.Slot slot = ref grammar.Slots[index];
            double posterior = above[slot.Parent] * slot.Weight * left[slot.LeftColumn] * right;
            counts?[grammar.RuleOfSlot[index]] += posterior;
            if (posterior > threshold)
            {
                likely.Add(new LikelyArc(place with { Rule = grammar.RuleOfSlot[index] }, posterior));
            }
        }
    }
}
