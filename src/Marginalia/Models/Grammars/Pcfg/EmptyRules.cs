namespace Marginalia.Models.Grammars;

/// <summary>
/// Rewrites a grammar without its empty rules, so that every sentence keeps its probability. With e[A] the chance that A derives
/// nothing, each symbol comes to stand for its other derivations. A rule then gives one for each choice of children to keep:
/// <code>
/// p · Π dropped e[B] · Π kept (1 - e[B]) / (1 - e[A])
/// </code>
/// </summary>
internal static class EmptyRules
{
    /// <summary>The most children of a rule that may be empty, since each doubles the rules.</summary>
    public const int MostOptional = 12;

    private const int MostRounds = 100_000;
    private const double Certain = 1 - 1e-12;

    /// <summary>For each symbol, the chance that it derives nothing: the least fixed point of e[A] = Σ p · Π e[B].</summary>
    public static double[] Chances(IReadOnlyDictionary<Production, double> rules, int symbols)
    {
        KeyValuePair<Production, double>[] wordless = [.. rules.Where(rule => rule.Key.Children.All(child => child >= 0))];
        double[] chances = new double[symbols];
        for (int round = 0; round < MostRounds; round++)
        {
            double[] next = new double[symbols];
            foreach ((Production rule, double probability) in wordless)
            {
                next[rule.Parent] += rule.Children.Aggregate(probability, (product, child) => product * chances[child]);
            }

            bool isSettled = next.Zip(chances).All(pair => pair.First - pair.Second < 1e-17);
            chances = next;
            if (isSettled)
            {
                break;
            }
        }

        return Array.ConvertAll(chances, chance => chance > Certain ? 1 : chance);
    }

    /// <summary>The new rules. A symbol that is always empty has none.</summary>
    public static OrderedDictionary<Production, double> Remove(IReadOnlyDictionary<Production, double> rules, double[] chances)
    {
        OrderedDictionary<Production, double> kept = [];
        foreach ((Production rule, double probability) in rules.Where(rule => chances[rule.Key.Parent] < 1))
        {
            List<(int[] Children, double Weight)> choices = [([], probability / (1 - chances[rule.Parent]))];
            foreach (int child in rule.Children)
            {
                double empty = child < 0 ? 0 : chances[child];
                choices =
                [
                    .. choices.Where(_ => empty < 1).Select(way => ((int[])[.. way.Children, child], way.Weight * (1 - empty))),
                    .. choices.Where(_ => empty > 0).Select(way => (way.Children, way.Weight * empty)),
                ];
            }

            foreach ((int[] children, double weight) in choices.Where(choice => choice.Children.Length > 0))
            {
                var production = new Production(rule.Parent, children);
                kept[production] = kept.GetValueOrDefault(production) + weight;
            }
        }

        return kept;
    }
}
