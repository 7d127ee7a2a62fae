using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>A rule set with the strings that it derives, and the prior on its probabilities.</summary>
internal sealed class RuleData
{
    private const double StartNoise = 0.5;
    private readonly bool isUnweighted;

    public RuleData(Pcfg start, Corpus strings, int? maxLength, double? prior, bool isUnweighted)
    {
        (Rules, Prior, this.isUnweighted) = (start.Rules, prior, isUnweighted);
        IReadOnlyList<double?> logs = start.Score(strings, new QueryOptions { MaxLength = maxLength }).LogLikelihoods;
        int[] items = [.. Enumerable.Range(0, logs.Count).Where(item => logs[item] > double.NegativeInfinity)];
        if (items.Length == 0)
        {
            const string Problem = "The rules derive none of these strings. Check the start symbol, --format and --max-length.";
            throw new InputException(Problem, strings.Source);
        }

        Lengths = Array.ConvertAll(items, item => strings.Tokens(item).Length);
        Leaves = Array.ConvertAll(items, item => Rules.Leaves(strings[item]).ToArray());
        Allowed = [.. Rules.Grammar.ByParent.Take(Rules.Symbols.Length)
            .Select(rules => Array.FindAll(rules, rule => Rules.Probabilities[rule] > 0))];
        Tokens = Lengths.Sum();
    }

    public RuleSet Rules { get; }

    public Processes Processes { get; init; } = Processes.Alone;

    /// <summary>Each rule's Dirichlet concentration, or null for maximum likelihood.</summary>
    public double? Prior { get; }

    /// <summary>Each symbol's productions whose first probability is not zero.</summary>
    public int[][] Allowed { get; }

    public int[] Lengths { get; }

    public Arc[][] Leaves { get; }

    public int Items => Lengths.Length;

    public int Tokens { get; }

    public IEnumerable<string> Fingerprint() => Rules.Productions.Zip(
        Rules.Probabilities, (rule, share) => Invariant($"{rule.Parent} {string.Join(' ', rule.Children)} {share:R}"));

    /// <summary>
    /// The given probabilities. They are shaken for a restart, or if none were given, so that like symbols can part.
    /// </summary>
    public double[] Start(int restart, RandomStream random) => restart == 0 && !isUnweighted
        ? Rules.Probabilities
        : RuleSet.Normalise(Rules.Productions, Array.ConvertAll(
            Rules.Probabilities, share => share * Math.Exp(StartNoise * random.NextNormal())));

    /// <summary>A grammar of its own, with these weights for the productions.</summary>
    public WeightedGrammar GrammarOf(double[] weights) => Rules.Grammar.With(weights);

    /// <summary>
    /// The posterior mean, or the relative frequencies. A symbol that was never used keeps its first probabilities.
    /// </summary>
    public double[] Means(double[] counts)
    {
        double[] means = new double[Rules.Productions.Length];
        foreach (int[] rules in Allowed)
        {
            double total = rules.Sum(rule => counts[rule] + (Prior ?? 0));
            foreach (int rule in rules)
            {
                means[rule] = total > 0 ? (counts[rule] + (Prior ?? 0)) / total : Rules.Probabilities[rule];
            }
        }

        return means;
    }
}
