using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Treebanks;

namespace Marginalia.Cli;

internal sealed class TrainTsg : TrainTreebankCommand
{
    private readonly Option<FragmentSampler?> sampler;
    private readonly Option<FragmentStart?> start;
    private readonly Option<bool> dirichlet;
    private readonly Option<bool> learnBase;

    public TrainTsg(Terminal terminal)
        : base(
            terminal,
            Tsg.KindName,
            "A parser whose rules are fragments of a treebank's trees, found by sampling.",
            TreesHelp,
            "train tsg train.mrg --out parser.safetensors",
            "train tsg train.mrg --sampler local --start minimal --epochs 200 --out parser.safetensors")
    {
        sampler = Flag<FragmentSampler?>("--sampler", "blocked|local", "A tree at a time, the default, or a node at a time.");
        start = Flag<FragmentStart?>("--start", "maximal|minimal|even", "The first fragments: whole trees by default.");
        dirichlet = Flag<bool>("--dirichlet", null, "Fix the discounts at zero.");
        learnBase = Flag<bool>("--learn-base", null, "Learn the base's rule probabilities in a second level of restaurants.");
    }

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Treebank trees, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        var options = new TsgOptions
        {
            Sampler = parsed.GetValue(sampler) ?? default,
            Start = parsed.GetValue(start) ?? default,
            Dirichlet = parsed.GetValue(dirichlet),
            LearnBase = parsed.GetValue(learnBase),
        };
        return Widen(Tsg.Train(trees, Complete(options, parsed), progress, cancellation));
    }
}

internal sealed class TsgAnswers : KindAnswers<Tsg>
{
    public override void Describe(Model model, ParseResult parsed, Report report) =>
        FragmentReport.Add(report, ((Tsg)model).Frozen, ((Tsg)model).Fragments(), parsed.GetValue<int?>(FragmentReport.Flag));

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
        [.. base.FlagsTaken(model, command), FragmentReport.Flag];
}
