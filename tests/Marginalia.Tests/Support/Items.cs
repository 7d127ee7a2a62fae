using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Common;
using Marginalia.Numerics;

namespace Marginalia.Tests.Support;

/// <summary>Small data in the forms that the mixtures' and topics' parts take.</summary>
internal static class Items
{
    public static TrainingItems Of(Dataset data, long seed = 1)
    {
        ItemSpace space = data.Width > 0 ? ItemSpace.OfColumns(data) : ItemSpace.OfWords(data, new LdaOptions());
        var facts = new ItemFacts(space.Source(data));
        return new TrainingItems(space.Source(data), facts.Items, facts.Tokens, 10_000, new RandomStream(seed));
    }

    public static ItemBatch Batch(Dataset data) => Of(data).All.Single();

    public static Dataset Documents(params string[] documents) => Dataset.FromWords(documents.Select(text => text.Split(' ')));

    public static Posterior Fit(Family family, FeatureBatch items, IEnumerable<int> members)
    {
        double[] statistics = new double[family.Features];
        members.ToList().ForEach(item => items.AddTo(item, 1, statistics));
        return family.Fit(statistics);
    }

    /// <summary>Every list of so many numbers below a limit.</summary>
    public static IEnumerable<int[]> Assignments(int length, int limit) => length == 0
        ? [[]]
        : Assignments(length - 1, limit).SelectMany(head => Enumerable.Range(0, limit).Select(last => (int[])[.. head, last]));

    /// <summary>Every partition, as cluster numbers in order of first use.</summary>
    public static IEnumerable<int[]> Partitions(int length) => length == 1
        ? [[0]]
        : Partitions(length - 1).SelectMany(head => Enumerable.Range(0, head.Max() + 2).Select(last => (int[])[.. head, last]));

    public static Summary Pass(IComponentModel model, Summary from, TrainingItems data)
    {
        Summary next = from.Empty();
        model.Fit(from, new Arena<double>()).Summarise(data.All, next, new Arena<double>());
        return next;
    }
}
