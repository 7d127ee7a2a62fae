using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>A treebank as forests of one tree each.</summary>
internal sealed class TreeForests(TrainingTrees data, FragmentStart start, RandomStream random) : IForests
{
    private readonly Forest?[] forests = new Forest?[data.Trees.Length];

    public int Count => forests.Length;

    public int Words(int item) => data.Sentences[item].Count;

    public Forest ForestOf(int item) => forests[item] ??= data.ForestOf(item);

    public List<int> Start(int item, FragmentGrammar grammar)
    {
        RandomStream coins = random.Fork(item);
        return grammar.Segment(
            Array.ConvertAll(data.Trees[item], arc => arc.Rule),
            Array.ConvertAll(
                data.Trees[item], _ => start == FragmentStart.Even ? coins.Next(2) == 0 : start == FragmentStart.Minimal));
    }

    public void WriteTables(ModelFile file) => data.Rules.WriteTables(file);
}
