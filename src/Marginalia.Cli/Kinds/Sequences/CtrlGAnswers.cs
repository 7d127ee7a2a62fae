namespace Marginalia.Cli.Kinds;

/// <summary>The answers of a Ctrl-G checkpoint, which is read and never trained.</summary>
internal sealed class CtrlGAnswers : TextAnswers
{
    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Score => [.. DataFlags.Text, MaxLength],
        Verb.Sample => SampleFlags.OfChains,
        _ => [],
    };

    protected override Report Decode(TextModel model, Call call) => throw NeedsChain(model, "decode");

    protected override Report Evaluate(TextModel model, Call call) => throw NeedsChain(model, "eval");

    protected override Report Sample(TextModel model, Call call, int count, SampleOptions options) =>
        SampleFlags.IsConstrained(call)
            ? SampleFlags.Draw(model, call, count, options.Seed)
            : base.Sample(model, call, count, options);
}
