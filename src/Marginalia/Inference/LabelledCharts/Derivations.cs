using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>Something to derive: a symbol over a span, or a state of a forest's node.</summary>
internal readonly record struct Item(int Place, int State)
{
    public static Item None => new(-1, 0);
}

/// <summary>One way to derive an item.</summary>
/// <param name="Arc">The coarse rule and its span.</param>
/// <param name="Share">
/// Its weight over the item's: a probability after a summing pass, at most one after a maximising one.
/// </param>
/// <param name="Left">The first child, or none.</param>
/// <param name="Right">The second child, or none.</param>
/// <param name="Variant">Which refinement of the rule it is, where a grammar numbers them.</param>
internal readonly record struct Choice(Arc Arc, double Share, Item Left, Item Right, int Variant = 0);

/// <summary>A finished inside pass, seen from the top.</summary>
internal interface IChoices
{
    Item Root { get; }

    double LogTotal { get; }

    /// <summary>Adds the choices whose share is above zero.</summary>
    void AddChoices(Item item, List<Choice> choices);
}

/// <summary>Choices with each parent before its left and then its right child, and the log weight of them all.</summary>
internal sealed record Derivation(Choice[] Steps, double LogWeight)
{
    public Arc[] Arcs => Array.ConvertAll(Steps, step => step.Arc);
}

/// <summary>Draws or ranks the derivations of a pass, for as long as that pass is not run again.</summary>
internal sealed class Derivations(IChoices source)
{
    private readonly Dictionary<Item, Choice[]> known = [];

    /// <summary>A draw from the posterior, after a summing pass.</summary>
    public Derivation Draw(ref RandomStream random) => TryDraw(ref random, int.MaxValue)!;

    /// <summary>The same, or null once it has more steps than the limit or meets an item with no choice.</summary>
    public Derivation? TryDraw(ref RandomStream random, int mostSteps)
    {
        List<Choice> steps = [];
        for (Pending? pending = new(source.Root, null); pending is not null; pending = Expand(pending, steps[^1]))
        {
            Choice[] choices = ChoicesOf(pending.Item);
            if (steps.Count == mostSteps || choices.Length == 0)
            {
                return null;
            }

            double left = random.NextDouble();
            int index = 0;
            while ((left -= choices[index].Share) >= 0 && index + 1 < choices.Length)
            {
                index++;
            }

            steps.Add(choices[index]);
        }

        return Finish([.. steps]);
    }

    /// <summary>
    /// The derivations from the best down, after a maximising pass. Each is an earlier one up to some step, the next choice
    /// there, and the best from then on (Lawler 1972). So ties and unary cycles cost nothing extra.
    /// </summary>
    public IEnumerable<Derivation> Best()
    {
        PriorityQueue<Branch, (double Loss, int Age)> queue = new();
        int age = 0;
        queue.Enqueue(new Branch([], 0, new Pending(source.Root, null), 0), (0, age++));
        while (queue.TryDequeue(out Branch? branch, out _))
        {
            List<Choice> steps = [.. branch.Earlier.Take(branch.Kept)];
            double loss = -steps.Sum(step => Math.Log(step.Share));
            int rank = branch.Rank;
            for (Pending? pending = branch.Pending; pending is not null; (pending, rank) = (Expand(pending, steps[^1]), 0))
            {
                Choice[] choices = ChoicesOf(pending.Item);
                if (rank + 1 < choices.Length)
                {
                    var next = new Branch(steps, steps.Count, pending, rank + 1);
                    queue.Enqueue(next, (loss - Math.Log(choices[rank + 1].Share), age++));
                }

                steps.Add(choices[rank]);
                loss -= Math.Log(choices[rank].Share);
            }

            yield return Finish([.. steps]);
        }
    }

    private static Pending? Expand(Pending pending, Choice choice)
    {
        Pending? rest = choice.Right == Item.None ? pending.Rest : new Pending(choice.Right, pending.Rest);
        return choice.Left == Item.None ? rest : new Pending(choice.Left, rest);
    }

    private Derivation Finish(Choice[] steps) => new(steps, source.LogTotal + steps.Sum(step => Math.Log(step.Share)));

    private Choice[] ChoicesOf(Item item)
    {
        if (!known.TryGetValue(item, out Choice[]? sorted))
        {
            List<Choice> choices = [];
            source.AddChoices(item, choices);
            sorted = [.. choices];
            double[] keys = Array.ConvertAll(sorted, choice => -choice.Share);
            Array.Sort(keys, sorted);
            known[item] = sorted;
        }

        return sorted;
    }

    private sealed class Pending(Item item, Pending? rest)
    {
        public Item Item => item;

        public Pending? Rest => rest;
    }

    private sealed record Branch(List<Choice> Earlier, int Kept, Pending Pending, int Rank);
}
