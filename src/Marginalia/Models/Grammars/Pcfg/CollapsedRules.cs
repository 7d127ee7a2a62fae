using System.Runtime.InteropServices;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Learning with the probabilities integrated out. Each string in turn gives up its counts, is parsed under the ratios
/// (count + α) / (total + |R| α) of all the others, and takes new ones. A step is one sweep, and its objective is the sum of
/// each string's log probability under those ratios.
/// </summary>
internal abstract class CollapsedRules : ILearner
{
    private readonly RuleData data;
    private readonly RandomStream random;
    private readonly double[] counts;
    private readonly double[] totals;
    private Usage[][] own = [];

    protected CollapsedRules(RuleData data, RandomStream random)
    {
        (this.data, this.random) = (data, random);
        counts = new double[data.Rules.Productions.Length];
        totals = new double[data.Allowed.Length];
        Grammar = data.GrammarOf(data.Start(0, random.Fork("start")));
        Chart = new LabelledChart(Grammar);
    }

    public int Items => data.Items;

    public virtual bool HasConverged => false;

    /// <summary>Each string's counts.</summary>
    internal IReadOnlyList<Usage[]> Own => own;

    /// <summary>The last sweep's objective for each token, and its gain over the one before.</summary>
    protected (double Objective, double Gain) Last { get; private set; } = (-1e300, 1e300);

    protected WeightedGrammar Grammar { get; }

    protected LabelledChart Chart { get; }

    /// <summary>The number of productions. Higher rules only help to binarise them.</summary>
    protected int Productions => counts.Length;

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        if (own.Length == 0)
        {
            own = [.. Enumerable.Range(0, Items).Select(item => Parse(item, null, random.Fork("first").Fork(item)))];
        }

        Recount();
        foreach (int rule in data.Allowed.SelectMany(rules => rules))
        {
            Add([new Usage(rule, 0)], 1);
        }

        double logLikelihood = 0;
        for (int item = 0; item < Items; item++)
        {
            Add(own[item], -1);
            Grammar.Unaries.Refresh();
            own[item] = Parse(item, own[item], random.Fork(clock.Step).Fork(item));
            logLikelihood += Chart.LogTotal;
            Add(own[item], 1);
        }

        Last = (logLikelihood / data.Tokens, (logLikelihood / data.Tokens) - Last.Objective);
        return (logLikelihood, data.Tokens);
    }

    public void WriteTables(ModelFile file)
    {
        Recount();
        data.Rules.WriteTables(file, own.Length == 0 ? null : data.Means(counts));
    }

    public void SaveState(ModelFile state)
    {
        state.Add("progress", [Last.Objective, Last.Gain]);
        if (own.Length > 0)
        {
            state.Add("sizes", [.. own.Select(usages => (double)usages.Length)]);
            state.Add("rules", [.. own.SelectMany(usages => usages).Select(usage => (double)usage.Rule)]);
            state.Add("counts", [.. own.SelectMany(usages => usages).Select(usage => usage.Count)]);
        }
    }

    public void RestoreState(ModelFile state)
    {
        int[] sizes = RuleSet.WholeNumbers(state, "sizes", Items, 0, Productions);
        int total = (int)Math.Min(int.MaxValue, sizes.Sum(size => (long)size));
        int[] rules = RuleSet.WholeNumbers(state, "rules", total, 0, Productions - 1);
        double[] amounts = state.Within("counts", 1, total, "one for each rule", 0)[0].ToArray();
        Usage[] all = [.. rules.Zip(amounts, (rule, count) => new Usage(rule, count))];
        int next = 0;
        own = Array.ConvertAll(sizes, size => all[next..(next += size)]);
        Matrix<double> progress = state.Table<double>("progress", 1, 2, "the objective and its gain");
        Last = (progress[0, 0], progress[0, 1]);
    }

    /// <summary>A string's new counts, from its filled chart and its old counts, which are null the first time.</summary>
    protected abstract Usage[] Update(Usage[]? old, RandomStream random);

    /// <summary>
    /// The log of a tree's probability with its own rules counted as they come (eq. 4.14), over that with the counts frozen.
    /// </summary>
    protected double LogCorrection(Usage[] tree)
    {
        static double Rising(double start, double count) =>
            Enumerable.Range(0, (int)count).Sum(step => Math.Log(1 + (step / start)));

        return tree.Sum(usage => Rising(Grammar.UnscaledWeight(usage.Rule), usage.Count))
            - tree.GroupBy(usage => Grammar.Rules[usage.Rule].Parent)
                .Sum(symbol => Rising(1 / Grammar.Scales[symbol.Key], symbol.Sum(usage => usage.Count)));
    }

    private Usage[] Parse(int item, Usage[]? old, RandomStream stream) =>
        double.IsFinite(Chart.Inside(data.Lengths[item], data.Leaves[item])) ? Update(old, stream) : old ?? [];

    // Summing afresh each sweep keeps rounding from building up, and makes a resumed run exact.
    private void Recount()
    {
        Array.Clear(counts);
        Array.Clear(totals);
        foreach ((int rule, double count) in own.SelectMany(usages => usages))
        {
            counts[rule] += count;
            totals[Grammar.Rules[rule].Parent] += count;
        }
    }

    private void Add(ReadOnlySpan<Usage> usages, int sign)
    {
        double prior = data.Prior!.Value;
        foreach ((int rule, double count) in usages)
        {
            int parent = Grammar.Rules[rule].Parent;
            counts[rule] = Math.Max(0, counts[rule] + (sign * count));
            totals[parent] = Math.Max(0, totals[parent] + (sign * count));
            Grammar.SetWeight(rule, counts[rule] + prior);
            Grammar.Scales[parent] = 1 / (totals[parent] + (data.Allowed[parent].Length * prior));
        }
    }

    internal readonly record struct Usage(int Rule, double Count);
}

/// <summary>Collapsed variational inference (Wang's thesis, eq. 4.24): a string's counts are expected ones.</summary>
internal sealed class CollapsedRuleLearner(RuleData data, RandomStream random) : CollapsedRules(data, random)
{
    private const double Tolerance = 1e-6;
    private readonly double[] expected = new double[data.Rules.Grammar.Rules.Length];

    public override bool HasConverged => Math.Abs(Last.Gain) < Tolerance;

    protected override Usage[] Update(Usage[]? old, RandomStream random)
    {
        Chart.AddCounts(expected);
        List<Usage> usages = [];
        Span<long> bits = MemoryMarshal.Cast<double, long>(expected.AsSpan(0, Productions));
        for (int rule = 0; bits[rule..].IndexOfAnyExcept(0) is >= 0 and int gap; rule++)
        {
            rule += gap;
            usages.Add(new Usage(rule, expected[rule]));
            expected[rule] = 0;
        }

        return [.. usages];
    }
}

/// <summary>The sampler of Johnson, Griffiths and Goldwater (2007): a string's counts are those of one tree.</summary>
internal sealed class HastingsRuleLearner(RuleData data, RandomStream random) : CollapsedRules(data, random)
{
    protected override Usage[] Update(Usage[]? old, RandomStream random)
    {
        Usage[] proposed =
        [
            .. new Derivations(Chart).Draw(ref random).Steps.Select(step => step.Arc.Rule).Where(rule => rule < Productions)
                .CountBy(rule => rule).Select(rule => new Usage(rule.Key, rule.Value)),
        ];
        return old is null || Math.Log(random.NextDouble()) < LogCorrection(proposed) - LogCorrection(old) ? proposed : old;
    }
}
