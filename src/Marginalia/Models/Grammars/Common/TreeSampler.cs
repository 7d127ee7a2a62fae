using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>Draws trees from a grammar itself, with no sentence given. An item is a symbol with its state.</summary>
internal sealed class TreeSampler(RuleSet rules, DiscreteRefinement? refinement) : IChoices
{
    // A tree has two nodes a word. The rest allows for unary rules.
    private const int MostStepsForWord = 10;

    public Item Root => new(0, 0);

    public double LogTotal => 0;

    public void AddChoices(Item item, List<Choice> choices)
    {
        List<RefinedRule> scratch = [];
        List<Choice> found = [];
        foreach (int number in rules.Grammar.ByParent[item.Place])
        {
            Rule rule = rules.Grammar.Rules[number];
            ReadOnlySpan<RefinedRule> ways = refinement is null
                ? new[] { new RefinedRule(0, 0, 0, rules.Grammar.Weight(number)) }
                : refinement.Expand(number, item.State, scratch);
            foreach (RefinedRule way in ways)
            {
                if (way.Parent == item.State && way.Weight > 0)
                {
                    found.Add(
                        new Choice(new Arc(number, 0, 0, 0), way.Weight, new(rule.Left, way.Left), new(rule.Right, way.Right)));
                }
            }
        }

        double total = found.Sum(choice => choice.Share);
        choices.AddRange(found.Select(choice => choice with { Share = choice.Share / total }));
    }

    /// <summary>Trees of at most so many words. A longer one is drawn again.</summary>
    public IEnumerable<Tree> Draw(int count, int mostWords, RandomStream random)
    {
        var derivations = new Derivations(this);
        for (int index = 0; index < count; index++)
        {
            RandomStream stream = random.Fork(index);
            Tree? tree = null;
            for (int attempt = 0; tree is null && attempt < SampleOptions.Attempts; attempt++)
            {
                Derivation? drawn = derivations.TryDraw(ref stream, MostStepsForWord * (mostWords + 10));
                tree = drawn is null ? null : Spell(drawn.Arcs, mostWords, ref stream);
            }

            yield return tree ?? throw new InputException(SampleOptions.NeverEnded(mostWords));
        }
    }

    private Tree? Spell(Arc[] arcs, int mostWords, ref RandomStream random)
    {
        List<string> words = [];
        foreach (ref Arc arc in arcs.AsSpan())
        {
            int start = words.Count;
            foreach (int terminal in rules.Grammar.Rules[arc.Rule].IsLexical ? rules.TerminalsOf(arc.Rule) : [])
            {
                (string Word, double Probability)[] spellings = [.. rules.Lexicon.Spellings(terminal, rules.TagOf(arc.Rule))];
                words.Add(
                    spellings[random.NextIndex<double>(Array.ConvertAll(spellings, spelling => spelling.Probability))].Word);
            }

            arc = arc with { Start = start, End = words.Count };
        }

        return words.Count <= mostWords ? rules.TreeOf(arcs, words) : null;
    }
}
