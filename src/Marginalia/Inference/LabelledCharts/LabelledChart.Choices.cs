using System.Runtime.CompilerServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>The filled chart seen from the top. It keeps no back pointers: the ways to build an item are found again.</summary>
internal sealed partial class LabelledChart : IChoices
{
    public Item Root => new(PlaceOf(0, length), 0);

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

    private int PlaceOf(int start, int end) => (start * (length + 1)) + end;
}
