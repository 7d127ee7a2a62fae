using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;

namespace Marginalia.Cli.Treebanks;

internal sealed class TrainLatentPcfg : TrainTreebankCommand
{
    private readonly Option<TrainingMethod?> method;
    private readonly Option<int?> states;
    private readonly Option<double?> prior;
    private readonly Option<double?> smoothing;
    private readonly Option<int?> restarts;

    public TrainLatentPcfg(Terminal terminal)
        : base(
            terminal,
            LatentPcfg.KindName,
            "A parser: a treebank's grammar with its symbols split into hidden states.",
            TreesHelp,
            "train latent-pcfg train.mrg --out parser.safetensors",
            "train latent-pcfg train.mrg --method spectral --states 16 --out parser.safetensors")
    {
        method = Flag<TrainingMethod?>("--method", "em|vb|cvi|spectral|hdp", "Smoothed EM by default.");
        states = Flag<int?>("--states", "N", "The most states of a symbol.");
        prior = Flag<double?>("--prior", "X", "For vb and cvi, each rule's concentration; for hdp, that of child states.");
        smoothing = Flag<double?>("--smoothing", "X", "For em and spectral: the pull toward coarser estimates; 0 for none.");
        restarts = Flag<int?>("--restarts", "N", "For em, vb and hdp: random starts to compare.");
    }

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Treebank trees, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        var options = new LatentPcfgOptions
        {
            Method = parsed.GetValue(method),
            States = parsed.GetValue(states),
            Prior = parsed.GetValue(prior),
            Smoothing = parsed.GetValue(smoothing),
            Restarts = parsed.GetValue(restarts),
        };
        return Widen(LatentPcfg.Train(trees, Complete(options, parsed), progress, cancellation));
    }
}

internal sealed class TrainHdpPcfg : TrainCommand<HdpPcfgOptions>
{
    private readonly Option<DataFormat?> format;

    public TrainHdpPcfg(Terminal terminal)
        : base(
            terminal,
            HdpPcfg.KindName,
            "A small grammar induced from sentences, which chooses how many symbols to use.",
            TrainTextCommand.DataHelp,
            "train hdp-pcfg sentences.txt --restarts 30 --out grammar.safetensors")
    {
        format = Flag<DataFormat?>("--format", TrainTextCommand.Formats, "By default it comes from the file.");
        Bind<TrainingMethod?>(
            "--method", "hdp|em", "em is the baseline, with no prior.", (o, value) => o with { Method = value });
        Bind<int?>(
            "--nonterminals", "N", "The most symbols of phrases; 10 by default.", (o, value) => o with { Nonterminals = value });
        Bind<int?>(
            "--preterminals",
            "N",
            "The most symbols of words; 0 shares the phrases'.",
            (o, value) => o with { Preterminals = value });
        Bind<double?>("--prior", "X", "The rules' concentration; 0.01 by default.", (o, value) => o with { Prior = value });
        Bind<double?>(
            "--concentration",
            "X",
            "That of the top-level sticks; 1 by default.",
            (o, value) => o with { Concentration = value });
        Bind<int?>("--restarts", "N", "Random starts to compare; 5 by default.", (o, value) => o with { Restarts = value });
        Bind<bool>("--lowercase", null, "Fold letter case, now and later.", (o, value) => o with { Lowercase = value });
        Bind<int?>("--min-count", "N", "Rarer words become <unk>.", (o, value) => o with { MinCount = value });
        Bind<int?>(
            "--max-length", "N", "Do not train on longer sentences; 20 by default.", (o, value) => o with { MaxLength = value });
    }

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        Corpus Read(string path) => Corpus.Read(path, parsed.GetValue(format) ?? default);
        Corpus strings = Read(parsed.GetRequiredValue(DataPath));
        HdpPcfgOptions options =
            WithFlags(new HdpPcfgOptions { Validation = parsed.GetValue(ValidPath) is { } path ? Read(path) : null }, parsed);
        int sentences = Enumerable.Range(0, strings.Count).Count(item => strings.Tokens(item).Length > 0);
        return TrainAndReport(
            parsed, sentences, (progress, cancellation) => Widen(HdpPcfg.Train(strings, options, progress, cancellation)));
    }
}
