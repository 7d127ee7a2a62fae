using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Treebanks;

internal sealed class PcfgAnswers : KindAnswers<Pcfg>
{
    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        if (model is HdpPcfg { SymbolsInUse: var used })
        {
            report.Add("symbols_in_use", JsonSerializer.SerializeToNode(used)!, string.Join(' ', used));
        }

        if (parsed.GetValue<bool>("--rules"))
        {
            report.AddRows("productions", ((Pcfg)model).FormatRules().TrimEnd('\n').Split('\n'), line => line);
        }
    }

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
        [.. base.FlagsTaken(model, command), "--rules"];
}

internal sealed class LatentPcfgAnswers : KindAnswers<LatentPcfg>
{
    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        IReadOnlyDictionary<string, int> states = ((LatentPcfg)model).StatesInUse;
        string text = string.Join("  ", states.Select(symbol => $"{symbol.Key} {symbol.Value}"));
        report.Add("states_in_use", JsonSerializer.SerializeToNode(states)!, text);
    }
}

internal sealed class LvegAnswers : KindAnswers<Lveg>
{
    public override Func<Score> PrepareScore(Model model, Question question)
    {
        var parser = (Lveg)((Lveg)model).With(new() { Prune = question.Parsed.GetValue<double?>("--prune") });
        Treebank gold = ReadGold(question);
        return () => parser.Score(gold, question.Options);
    }
}

internal sealed class TaggerAnswers : Answers
{
    private const double SmallestShown = 0.00005;

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        SequenceData tagged = ReadTagged(model, question);
        return () => ((LvegTagger)model).Score(tagged, question.Options);
    }

    public override Report Decode(Model model, Question question)
    {
        var tagger = (LvegTagger)model;
        Corpus corpus = LabelledGrammar.ReadData(question.Path, question.Reading.Format, keepsPunctuation: true);
        var report = new Report();
        if (question.Parsed.GetValue<bool>("--marginals"))
        {
            report.AddRows(
                "marginals", tagger.Posteriors(corpus, question.Options), words => string.Join('\t', words.Select(Show)));
        }
        else
        {
            report.AddRows("tags", tagger.Tag(corpus, question.Options), tags => string.Join(' ', tags));
        }

        return report;
    }

    public override Report Evaluate(Model model, Question question) =>
        EvalCommand.Describe(((LvegTagger)model).Evaluate(ReadTagged(model, question), question.Options));

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options) =>
        throw model.File.Error("This lveg weighs the tags of a given sentence, and cannot draw one. Use an hmm.");

    protected override bool Serves(Model model) => model is LvegTagger;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
        ["--format", "--max-length", .. command == "decode" ? (string[])["--marginals"] : ["--label-column", "--labels"]];

    private static string Show(IReadOnlyDictionary<string, double> tags) =>
        string.Join(' ', tags.Where(tag => tag.Value >= SmallestShown).Select(tag => $"{tag.Key}:{tag.Value:0.0000}"));

    private static SequenceData ReadTagged(Model model, Question question)
    {
        ReadOptions given = question.Reading;
        string? column = given.LabelColumn ?? (given.LabelsPath is null ? model.File.Text("label_column") : null);
        return SequenceData.Read(question.Path, given with { LabelColumn = column, WantsLabels = true, Symbols = true });
    }
}
