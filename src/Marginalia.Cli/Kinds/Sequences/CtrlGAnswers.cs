namespace Marginalia.Cli.Kinds;

/// <summary>The answers of a Ctrl-G checkpoint, which is read and never trained.</summary>
internal sealed class CtrlGAnswers : TextAnswers
{
    private static readonly ChainAnswers Chains = new();

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Score => [.. DataFlags.Text, MaxLength, ResultFlags.ByWord],
        Verb.Decode or Verb.Filter or Verb.Eval => Chains.FlagsOf(verb),
        Verb.Sample => SampleFlags.OfChains,
        _ => [],
    };

    public override void Filter(Model model, Call call, LiveRows rows) => Chains.Filter(CtrlG.ToHmm(model), call, rows);

    public override Func<Score> PrepareByWord(Model model, Call call, Report report) =>
        Chains.PrepareByWord(CtrlG.ToHmm(model), call, report);

    protected override Report Decode(TextModel model, Call call) => Chains.Decode(CtrlG.ToHmm(model), call);

    protected override Report Evaluate(TextModel model, Call call) => Chains.Evaluate(CtrlG.ToHmm(model), call);

    protected override Report Sample(TextModel model, Call call, int count, SampleOptions options) =>
        SampleFlags.IsConstrained(call)
            ? SampleFlags.Draw(model, call, count, options.Seed)
            : base.Sample(model, call, count, options);
}
