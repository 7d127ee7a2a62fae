using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

/// <summary>What an aligner says about lines of <c>source ||| target</c>.</summary>
internal sealed class AlignerAnswers : Answers
{
    private const double SmallestShown = 0.001;

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        ParallelCorpus corpus = ParallelCorpus.Read(question.Path);
        return corpus.NotEmpty > 0
            ? () => ((Aligner)model).Score(corpus, question.Options)
            : throw new InputException("There is no pair to score. Put source ||| target on each line.", corpus.Source.Source);
    }

    public override Report Decode(Model model, Question question)
    {
        static IEnumerable<string> Likely(double[][] links) =>
            from target in Enumerable.Range(0, links.Length)
            from source in Enumerable.Range(0, links[target].Length)
            where links[target][source] >= SmallestShown
            select $"{source}-{target}:{links[target][source]:0.0000}";

        ParallelCorpus corpus = ParallelCorpus.Read(question.Path);
        var report = new Report();
        if (question.Parsed.GetValue<bool>("--marginals"))
        {
            report.AddRows(
                "marginals", ((Aligner)model).Posteriors(corpus, question.Options), links => string.Join(' ', Likely(links)));
        }
        else
        {
            report.AddRows(
                "links",
                ((Aligner)model).Align(corpus, question.Options)
                    .Select(links => links.Select(link => new[] { link.Source, link.Target })),
                links => string.Join(' ', links.Select(link => $"{link[0]}-{link[1]}")));
        }

        return report;
    }

    public override Report Evaluate(Model model, Question question)
    {
        AlignmentScore score = ((Aligner)model).Evaluate(ParallelCorpus.Read(question.Path), question.Options);
        var report = new Report();
        report.AddNumber("alignment_error_rate", score.ErrorRate, "0.0", "percent; lower is better");
        report.AddNumber("precision", score.Precision, "0.0", "links found that are sure or possible");
        report.AddNumber("recall", score.Recall, "0.0", "sure links found");
        report.Add("items", score.Items, "pairs with gold links");
        return report;
    }

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options) =>
        throw new InputException("An aligner has no model of source sentences, so it cannot draw pairs. Use decode or score.");

    public override void Outline(Model model, Report report) =>
        report.Add("alignment", ((Aligner)model).Alignment.ToString().ToLowerInvariant());

    protected override bool Serves(Model model) => model is Aligner;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) => ["--max-length", "--marginals"];
}
