namespace Marginalia.Cli.Kinds;

internal sealed class PcfgAnswers : GrammarAnswers
{
    private static readonly Flag<bool> Rules = Flag.Switch("--rules", "Print the rules in NLTK's notation.");

    public override Flag[] FlagsOf(Verb verb) => verb == Verb.Info ? [Rules] : base.FlagsOf(verb);

    protected override void Describe(LabelledGrammar model, Call call, Report report)
    {
        if (model is HdpPcfg { SymbolsInUse: var used })
        {
            report.AddValue("symbols_in_use", used, string.Join(' ', used));
        }

        if (call.Get(Rules))
        {
            report.AddRows("productions", ((Pcfg)model).FormatRules().TrimEnd('\n').Split('\n'), line => line);
        }
    }
}

internal sealed class LatentPcfgAnswers : GrammarAnswers
{
    protected override void Describe(LabelledGrammar model, Call call, Report report)
    {
        IReadOnlyDictionary<string, int> states = ((LatentPcfg)model).StatesInUse;
        report.AddValue("states_in_use", states, string.Join("  ", states.Select(symbol => $"{symbol.Key} {symbol.Value}")));
    }
}

internal sealed class TsgAnswers : GrammarAnswers
{
    public override Flag[] FlagsOf(Verb verb) => verb == Verb.Info ? [FragmentReport.Count] : base.FlagsOf(verb);

    protected override void Describe(LabelledGrammar model, Call call, Report report) =>
        FragmentReport.Add(report, ((Tsg)model).Frozen, ((Tsg)model).Fragments(), call);
}

/// <summary>An lveg weighs the trees of a given sentence, so it scores gold trees and draws nothing.</summary>
internal sealed class LvegAnswers : GrammarAnswers
{
    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Eval => [.. FlagsOf(Verb.Score), Decoder],
        Verb.Decode => [.. FlagsOf(Verb.Eval), Spans],
        Verb.Sample => [],
        _ => base.FlagsOf(verb),
    };

    protected override Func<Score> PrepareScore(LabelledGrammar model, Call call)
    {
        var parser = (Lveg)model.With(new() { Prune = call.Get(Prune) });
        Treebank gold = ReadGold(model, call);
        return () => parser.Score(gold, call.Query);
    }
}
