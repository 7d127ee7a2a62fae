namespace Marginalia.Cli.Kinds;

/// <summary>The commands for dependency models, which read and write CoNLL-U.</summary>
internal class DependencyAnswers : Answers<DependencyModel>
{
    private static readonly Flag<bool> MinimumRisk =
        Flag.Switch("--minimum-risk", "The tree with the most heads expected right.");
    private const double SmallestShown = 0.001;

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Score or Verb.Report => [.. DataFlags.Text, MaxLength],
        Verb.Eval => [.. DataFlags.Text, MaxLength, MinimumRisk],
        Verb.Decode => [.. FlagsOf(Verb.Eval), Marginals.Saying("The likely arcs.")],
        Verb.Sample => [SampleFlags.Longest],
        _ => [],
    };

    protected override Func<Score> PrepareScore(DependencyModel model, Call call)
    {
        DependencyCorpus corpus = Read(model, call);
        return () => model.Score(corpus, call.Query);
    }

    protected override Report Decode(DependencyModel model, Call call)
    {
        if (!call.Get(Marginals))
        {
            return AsConllu(model.Parse(Read(model, call), call.Query, Decoder(call)));
        }

        call.Refuse([MinimumRisk], $"does not apply to this {model.Kind}");
        var report = new Report();
        var lists = model.ArcMarginals(Read(model, call), call.Query).Select(table =>
            from child in Enumerable.Range(0, table?.GetLength(0) ?? 0)
            from head in Enumerable.Range(0, table!.GetLength(0))
            where table![head, child] >= SmallestShown
            select new { head, child, probability = (float)table![head, child] });
        report.AddRows(
            "marginals", lists, arcs => string.Join(' ', arcs.Select(arc => $"{arc.head}>{arc.child}:{arc.probability:0.0000}")));
        return report;
    }

    protected override Report Evaluate(DependencyModel model, Call call)
    {
        AttachmentScore score = model.Evaluate(Read(model, call), call.Query, Decoder(call));
        var report = new Report();
        report.AddNumber("uas", score.Uas, "0.0", "percent of words with the right head, without punctuation");
        report.AddNumber("next_word_uas", score.NextWordUas, "0.0", "the baseline of attaching each word to the next");
        report.AddNumber("previous_word_uas", score.PreviousWordUas, "0.0", "and to the one before");
        report.Add("function_words_are_leaves", model.FunctionWordsAreLeaves);
        report.Add("tokens", score.Tokens, "words scored");
        report.Add("items", score.Items, "sentences scored");
        report.Add("skipped", score.Skipped, "only punctuation, or over --max-length");
        return report;
    }

    protected override Report Sample(DependencyModel model, Call call, int count, SampleOptions options) =>
        AsConllu(new DependencyCorpus(model.Sample(count, options)));

    protected override void Describe(DependencyModel model, Call call, Report report) =>
        report.Add("tag_column", model.Space.Column);

    private static DependencyCorpus Read(Model model, Call call) =>
        DependencyCorpus.Read(call.DataPath, model.Remembering(call.Reading));

    private static DependencyDecoder Decoder(Call call) =>
        call.Get(MinimumRisk) ? DependencyDecoder.MinimumRisk : DependencyDecoder.Viterbi;

    private static Report AsConllu(DependencyCorpus corpus)
    {
        var report = new Report();
        report.AddList("heads", corpus.Sentences.Select(sentence => sentence.Heads));
        report.AddList("sentences", corpus.Sentences.Select(sentence => sentence.ToString()));
        report.ShowInstead(corpus.Lines());
        return report;
    }
}

internal sealed class TsgDmvAnswers : DependencyAnswers
{
    public override Flag[] FlagsOf(Verb verb) => verb == Verb.Info ? [FragmentReport.Count] : base.FlagsOf(verb);

    protected override void Describe(DependencyModel model, Call call, Report report)
    {
        base.Describe(model, call, report);
        FragmentReport.Add(report, ((TsgDmv)model).Frozen, ((TsgDmv)model).Fragments(), call);
    }
}
