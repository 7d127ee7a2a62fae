using Marginalia.Distributions.Conjugate;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>Inside-outside EM, or variational Bayes if there is a prior (Wang's thesis, eqs. 4.8 to 4.12).</summary>
/// <param name="data">The rules and strings.</param>
/// <param name="values">Expected counts, or at the start the first probabilities.</param>
/// <param name="isStart">Which of the two they are.</param>
internal sealed class RuleEstimate(RuleData data, double[] values, bool isStart) : IEstimate
{
    private const int ItemsForShard = 16;

    public double FreeParameters => data.Allowed.Sum(rules => rules.Length - 1);

    public static EmPlan Plan(RuleData data, int restarts) => new(
        [1],
        (_, restart, random) => new RuleEstimate(data, data.Start(restart, random), isStart: true),
        state => new RuleEstimate(
            data, state.Within("counts", 1, data.Rules.Grammar.Rules.Length, "one for each rule", 0)[0].ToArray(),
            isStart: false),
        restarts);

    public Iteration Improve()
    {
        (double[] weights, double logPrior) = isStart
            ? (values, 0)
            : data.Prior is { } prior ? MeanField(prior) : (data.Means(values), 0);
        WeightedGrammar grammar = data.GrammarOf(weights);
        int shards = data.Items / ItemsForShard;
        (double[] counts, double logLikelihood) = Shards.Sum(data.Processes, data.Items, grammar.Rules.Length, shards, () =>
        {
            var chart = new LabelledChart(grammar);
            return (item, sums) =>
            {
                if (double.IsFinite(chart.Inside(data.Lengths[item], data.Leaves[item])))
                {
                    chart.AddCounts(sums);
                }

                return chart.LogTotal;
            };
        });
        return new Iteration(new RuleEstimate(data, counts, isStart: false), logLikelihood, logPrior);
    }

    public void WriteTables(ModelFile file) => data.Rules.WriteTables(file, isStart ? values : data.Means(values));

    public void SaveState(ModelFile state) => state.Add("counts", values);

    private (double[] Weights, double LogPrior) MeanField(double prior)
    {
        double[] weights = new double[data.Rules.Productions.Length];
        double logPrior = 0;
        foreach (int[] rules in data.Allowed)
        {
            double[] logs = new double[rules.Length];
            logPrior += DirichletRow.ExpectedLogs(
                Array.ConvertAll(rules, rule => values[rule]), Array.ConvertAll(rules, _ => prior), logs);
            foreach ((int rule, double log) in rules.Zip(logs))
            {
                weights[rule] = DirichletRow.Weight(log);
            }
        }

        return (weights, logPrior);
    }
}
