namespace Marginalia.Cli.Kinds;

/// <summary>
/// The answers of the large language models. Where one has a chain, such as a rank-space HMM's over ranks or a blocked HMM
/// expanded, that chain answers whatever plain sentences cannot.
/// </summary>
internal sealed class LanguageModelAnswers(bool hasChain) : TextAnswers
{
    private static readonly ChainAnswers Chains = new();

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Report => [.. DataFlags.Text, MaxLength],
        _ when hasChain => Chains.FlagsOf(verb),
        Verb.Score => [.. DataFlags.Text, MaxLength],
        Verb.Decode => [.. DataFlags.Text, MaxLength, Marginals, ChainDecoding.Over],
        Verb.Sample => [SampleFlags.Longest],
        _ => [],
    };

    public override void Filter(Model model, Call call, LiveRows rows) => Chains.Filter(ChainOf(model, "filter"), call, rows);

    public override Func<Score> PrepareByWord(Model model, Call call, Report report)
    {
        if (ReadsMoreThanText(model, call))
        {
            return Chains.PrepareByWord(ChainOf(model, "A table"), call, report);
        }

        SequenceData data = CorpusReader.ReadLabelled(call.DataPath, model.Remembering(ResultFlags.Reading(call)));
        IReadOnlyList<double[]> surprisals = model is RankHmm ranks
            ? ranks.Surprisals(data.Words!, call.Query)
            : ((BlockHmm)model).Surprisals(data.Words!, call.Query);
        ResultFlags.AddSurprisals(report, call, data, surprisals, model);
        return () => ((TextModel)model).Score(data.Words!, call.Query);
    }

    protected override Func<Score> PrepareScore(TextModel model, Call call) =>
        ReadsMoreThanText(model, call) ? Chains.PrepareScore(ChainOf(model, "A table"), call) : base.PrepareScore(model, call);

    protected override Report Decode(TextModel model, Call call)
    {
        if (ChainDecoding.IsAsked(call) || ReadsMoreThanText(model, call))
        {
            return ChainDecoding.Answer(ChainOf(model, "A table"), call, overRanks: model is RankHmm);
        }

        (var decoder, Corpus corpus, var report) = ((IStateDecoder)model, Read(model, call), new Report());
        bool overRanks = call.Get(ChainDecoding.Over) == ChainDecoding.Variables.Ranks;
        HiddenVariable variable = overRanks ? HiddenVariable.Rank : HiddenVariable.State;
        if (call.Get(Marginals))
        {
            report.AddRows("marginals", decoder.Posteriors(corpus, variable, call.Query), steps => Shown.Steps(steps));
        }
        else
        {
            report.AddRows(
                overRanks ? "ranks" : "states", decoder.Decode(corpus, variable, call.Query), row => string.Join(' ', row));
        }

        return report;
    }

    protected override Report Evaluate(TextModel model, Call call) => Chains.Evaluate(ChainOf(model, "eval"), call);

    protected override Report Sample(TextModel model, Call call, int count, SampleOptions options) =>
        SampleFlags.IsConstrained(call)
        ? SampleFlags.Draw(model, call, count, options.Seed)
        : base.Sample(model, call, count, options);

    private static Hmm ChainOf(Model model, string purpose) =>
        (model as RankHmm)?.ToHmm() ?? (model as BlockHmm)?.ToHmm() ?? throw NeedsChain(model, purpose);

    /// <summary>
    /// Whether there are labels, missing words or a table with a step on each row, which only a chain can take.
    /// </summary>
    private bool ReadsMoreThanText(Model model, Call call)
    {
        ReadOptions options = model.Remembering(call.Reading) with { Symbols = true };
        bool isTable = options.NamesTable || options.Format is DataFormat.Csv or DataFormat.Tsv;
        return hasChain
            && ((options.Missing ?? options.LabelColumn ?? options.LabelsPath) is not null || (isTable && !HoldsTexts()));

        // A pipe cannot be looked at and then read again, and the chain reads texts too.
        bool HoldsTexts() => File.Exists(call.DataPath) && new FileInfo(call.DataPath).Length > 0 && DataInput.Read(
            call.DataPath, options, Wanted.Sentences, input => !input.IsTable || input.Table.Content == CellContent.Text);
    }
}
