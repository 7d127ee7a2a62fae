using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

/// <summary>The flags that the Bayesian methods of finite and infinite HMMs share.</summary>
internal sealed class BayesianFlags(ToolCommand command)
{
    public Option<double?> EmissionPrior { get; } =
        command.Flag<double?>("--emission-prior", "X", "A word's pseudo-count, or a Gaussian state's share of the variance.");

    public Option<int?> BatchSize { get; } = command.Flag<int?>("--batch-size", "N", "Sequences or blocks in a batch.");

    public Option<int?> BlockLength { get; } = command.Flag<int?>("--block-length", "N", "Cut longer sequences into blocks.");

    public Option<int?> Buffer { get; } =
        command.Flag<int?>("--buffer", "N", "Steps beside a stochastic block that inform it; 0 for plain svi.");

    public Option<double?> Decay { get; } =
        command.Flag<double?>("--decay", "X", "How fast stochastic steps shrink; 0.5 by default.");
}

internal sealed class TrainHdpHmm : TrainChainCommand
{
    private readonly BayesianFlags bayesian;

    public TrainHdpHmm(Terminal terminal)
        : base(
            terminal,
            HdpHmm.KindName,
            "An HMM that finds its own number of states.",
            fitsByEm: false,
            ["sensors.csv --sequence-column run", "book.txt --format characters --method particle-gibbs"])
    {
        const string Families = "categorical|bernoulli|poisson|gaussian|diagonal-gaussian|autoregressive";
        const string Methods = "memoized|svi|cvi|scvi|particle-gibbs|beam";
        Own<TrainingMethod?>("--method", Methods, "memoized by default.", (o, value) => o with { Method = value });
        Own<EmissionKind?>(
            "--emission", Families, "By default it is guessed from the data.", (o, value) => o with { Emission = value });
        Own<int?>("--order", "N", "Earlier steps in an autoregression.", (o, value) => o with { Order = value });
        Own<int?>("--states", "N", "The states to start with.", (o, value) => o with { States = value });
        Own<int?>(
            "--max-states", "N", "The most that births may lead to; 100 by default.", (o, value) => o with { MaxStates = value });
        Own<bool?>(
            "--sticky", "true|false", "Favour staying; by default for numbers only.", (o, value) => o with { Sticky = value });
        Own<double?>("--shared-concentration", "X", "Fix the shared weights' concentration.", (o, value) =>
            o with { SharedConcentration = value });
        Own<double?>(
            "--concentration", "X", "Fix the transitions' concentration.", (o, value) => o with { Concentration = value });
        Own<double?>("--stickiness", "X", "Fix the extra weight on staying.", (o, value) => o with { Stickiness = value });
        Own<Moves?>(
            "--moves", "all|none|birth|merge|delete", "For memoized, with commas.", (o, value) => o with { Moves = value });
        Own<PresenceEstimator?>(
            "--estimator", "pairs|exact|mean-field|sampled", "For cvi and scvi: whether a move occurs.", (o, value) =>
                o with { Estimator = value });
        Own<int?>("--particles", "N", "For particle-gibbs; 10 by default.", (o, value) => o with { Particles = value });
        Own<ParticleProposal?>(
            "--proposal", "posterior|prior", "How a particle moves.", (o, value) => o with { Proposal = value });
        Own<double?>(
            "--tolerance", "X", "Stop at a smaller gain for each step of the data.", (o, value) => o with { Tolerance = value });
        bayesian = new BayesianFlags(this);
    }

    protected override ChainOptions OwnOptions(ParseResult parsed) => new HdpHmmOptions
    {
        EmissionPrior = parsed.GetValue(bayesian.EmissionPrior),
        BatchSize = parsed.GetValue(bayesian.BatchSize),
        BlockLength = parsed.GetValue(bayesian.BlockLength),
        Buffer = parsed.GetValue(bayesian.Buffer),
        Decay = parsed.GetValue(bayesian.Decay),
    };

    protected override TrainingResult<Model> Train(
        ParseResult parsed,
        SequenceData data,
        ChainOptions options,
        IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(HdpHmm.Train(data, (HdpHmmOptions)options, progress, cancellation));

    private void Own<T>(string name, string valueName, string description, Func<HdpHmmOptions, T?, HdpHmmOptions> set) =>
        Bind<T>(name, valueName, description, (options, value) => set((HdpHmmOptions)options, value));
}
