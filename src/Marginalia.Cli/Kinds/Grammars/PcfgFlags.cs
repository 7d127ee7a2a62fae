using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;
using Marginalia.Data;
using Marginalia.Models.Grammars;

namespace Marginalia.Cli.Treebanks;

/// <summary><c>train pcfg</c>: counts trees, fits a rule file to strings, or saves a rule file as it is.</summary>
internal sealed class TrainPlainPcfg : TrainTreebankCommand
{
    private static readonly string[] TreeFlags = ["--horizontal", "--vertical", "--collapse-unaries", "--min-count"];
    private static readonly string[] StringFlags = ["--method", "--prior", "--restarts"];
    private readonly Option<string?> rules;
    private readonly Option<DataFormat?> format;
    private readonly Option<TrainingMethod?> method;
    private readonly Option<double?> prior;
    private readonly Option<int?> restarts;

    public TrainPlainPcfg(Terminal terminal)
        : base(
            terminal,
            Pcfg.KindName,
            "A plain grammar: counted from trees, fitted to strings, or read from rules in NLTK's notation.",
            "Penn brackets, a rule file, or with --rules one string a line; gzipped or not; - for standard input.",
            "train pcfg train.mrg --vertical 2 --horizontal 1 --out grammar.safetensors",
            "train pcfg words.txt --format characters --rules verbs.cfg --method cvi --out grammar.safetensors",
            "train pcfg grammar.pcfg --out grammar.safetensors")
    {
        rules = Flag<string?>("--rules", "FILE", "Rules in NLTK's notation, whose probabilities are fitted to DATA's strings.");
        format = Flag<DataFormat?>("--format", TrainTextCommand.Formats, "By default it comes from the file.");
        method = Flag<TrainingMethod?>("--method", "em|vb|cvi|mh", "With --rules; EM by default.");
        prior = Flag<double?>("--prior", "X", "For vb, cvi and mh: each rule's concentration; 0.1 by default.");
        restarts = Flag<int?>("--restarts", "N", "For em and vb: random starts to compare.");
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) => [.. base.Inputs(parsed), parsed.GetValue(rules)];

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Treebank trees, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(Pcfg.Train(trees, Complete(new CountedPcfgOptions(), parsed), progress, cancellation));

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        if (parsed.GetValue(rules) is { } path)
        {
            Refuse(parsed, TreeFlags, "is for trees, not for --rules");
            return Fit(parsed, path);
        }

        Refuse(parsed, StringFlags, "needs --rules");
        return LineReader.Read<Func<Report>>(parsed.GetRequiredValue(DataPath), lines =>
        {
            if (RuleReader.Recognises(lines))
            {
                Refuse(parsed, [.. TreeFlags, "--valid"], "is for trees, not for a rule file");
                var grammar = new Pcfg(RuleReader.Read(lines, data: null));
                return () => Save(parsed, grammar);
            }

            Treebank trees = parsed.GetValue(format) is null or DataFormat.Auto or DataFormat.Brackets
                ? Treebank.Read(lines, "To learn from plain strings, add --rules.")
                : throw new InputException("Strings need a grammar to fit. Add --rules, or give Penn brackets.", lines.Name);
            return () => TrainOn(parsed, trees);
        })();
    }

    private Report Save(ParseResult parsed, Pcfg grammar)
    {
        CountedPcfgOptions options = WithFlags(new CountedPcfgOptions(), parsed);
        options.Check();
        string output = options.OutputPath!;
        grammar.Save(output);
        var report = new Report();
        report.Add("model", output);
        InfoCommand.AddOutline(report, grammar);
        return report;
    }

    private Report Fit(ParseResult parsed, string rulePath)
    {
        Corpus Read(string path) =>
            LabelledGrammar.ReadData(path, parsed.GetValue(format) ?? default, keepsPunctuation: true);
        Corpus strings = Read(parsed.GetRequiredValue(DataPath));
        Corpus? heldOut = parsed.GetValue(ValidPath) is { } path ? Read(path) : null;
        CountedPcfgOptions shared = WithFlags(new CountedPcfgOptions(), parsed);
        var options = new RuleLearningOptions
        {
            Seed = shared.Seed,
            Epochs = shared.Epochs,
            Steps = shared.Steps,
            Minutes = shared.Minutes,
            OutputPath = shared.OutputPath,
            Resume = shared.Resume,
            Processes = shared.Processes,
            CheckpointSeconds = shared.CheckpointSeconds,
            MaxLength = shared.MaxLength,
            Validation = heldOut,
            Method = parsed.GetValue(method),
            Prior = parsed.GetValue(prior),
            Restarts = parsed.GetValue(restarts),
        };
        var start = new Pcfg(LineReader.Read(rulePath, lines => RuleReader.Read(lines, strings, heldOut)));
        int sentences = Enumerable.Range(0, strings.Count).Count(item => strings.Tokens(item).Length > 0);
        return TrainAndReport(
            parsed, sentences, (progress, cancellation) => Widen(start.Fit(strings, options, progress, cancellation)));
    }
}
