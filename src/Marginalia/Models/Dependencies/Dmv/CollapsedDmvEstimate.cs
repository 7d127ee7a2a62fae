using Marginalia.Inference.Dependencies;
using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Models.Dependencies;

/// <summary>
/// Collapsed variational inference (Wang 2016, eq. 4.24): each sentence in turn is parsed with the smoothed expected
/// counts of all the others. The objective is the sum of those leave-one-out log-likelihoods, and may fall.
/// </summary>
/// <param name="Sentences">The sentences, in the order of their visits.</param>
/// <param name="Tags">How many tags there are.</param>
/// <param name="Prior">The Dirichlet's parameter.</param>
/// <param name="Shares">The counts of every sentence's chart, end to end.</param>
internal sealed record CollapsedDmvEstimate(TaggedSentence[] Sentences, int Tags, double Prior, double[] Shares) : IEstimate
{
    public double FreeParameters => DmvTables.Zeros(Tags).All.Sum(table => table.Rows * (table.Columns - 1.0));

    public static CollapsedDmvEstimate Start(TaggedSentence[] sentences, int tags, double prior)
    {
        List<double> shares = [];
        new ChartPass(DependencyOrder.First)
            .Expect(sentences, StartingWeights.For(sentences, tags), (chart, _, _) => shares.AddRange(chart.Counts));
        return new CollapsedDmvEstimate(sentences, tags, prior, [.. shares]);
    }

    public CollapsedDmvEstimate Read(ModelFile state) =>
        this with { Shares = state.Within("shares", 1, Shares.Length, "the sentences' counts", 0, 2)[0].ToArray() };

    public Iteration Improve()
    {
        (DmvTables counts, DmvTables means) = (Totals(), DmvTables.Zeros(Tags));
        (RuleFactor<double> sums, RuleFactor<double> weights) = (counts.AsFactor(), means.AsFactor());
        double[] shares = [.. Shares];
        var chart = new EisnerChart();
        double logLikelihood = 0;
        int next = 0;
        foreach (TaggedSentence sentence in Sentences)
        {
            Span<double> share = Recall(chart, sentence, shares, ref next);
            sums.Count(chart, sentence, 0, scale: -1);
            counts.WriteMeans(Prior, sentence.Tags, means);
            weights.Weigh(chart, sentence, 0);
            logLikelihood += chart.Posteriors();
            sums.Count(chart, sentence, 0);
            chart.Counts.CopyTo(share);
        }

        return new Iteration(this with { Shares = shares }, logLikelihood);
    }

    public void WriteTables(ModelFile file) => Totals().Means(Prior).Write(file);

    public void SaveState(ModelFile state) => state.Add("shares", Shares);

    /// <summary>Begins a sentence's chart, and puts its last counts back in it.</summary>
    private static Span<double> Recall(EisnerChart chart, TaggedSentence sentence, double[] shares, ref int next)
    {
        sentence.Begin(chart, DependencyOrder.First);
        Span<double> share = shares.AsSpan(next, chart.Counts.Length);
        share.CopyTo(chart.Counts);
        next += share.Length;
        return share;
    }

    // Summed afresh for each pass, so that rounding does not build up.
    private DmvTables Totals()
    {
        DmvTables counts = DmvTables.Zeros(Tags);
        RuleFactor<double> sums = counts.AsFactor();
        var chart = new EisnerChart();
        int next = 0;
        foreach (TaggedSentence sentence in Sentences)
        {
            Recall(chart, sentence, Shares, ref next);
            sums.Count(chart, sentence, 0);
        }

        return counts;
    }
}
