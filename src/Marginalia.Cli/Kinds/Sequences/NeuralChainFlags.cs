using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal sealed class TrainBlockHmm : TrainTextCommand
{
    private readonly Option<int?> states;
    private readonly Option<int?> blocks;
    private readonly Option<Clustering?> clustering;
    private readonly Option<bool> factored;

    public TrainBlockHmm(Terminal terminal)
        : base(
            terminal,
            BlockHmm.KindName,
            "A language model: an HMM in which each word has its own block of states.",
            "--states 4096")
    {
        states = Flag<int?>("--states", "N", "Hidden states.");
        blocks = Flag<int?>("--blocks", "N", "Equal blocks of states; a token costs the square of their size.");
        clustering = Flag<Clustering?>("--clustering", "brown|uniform", "How words get their states; brown by default.");
        factored = Flag<bool>("--factored", null, "Share half of each state's embedding with its block.");
    }

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        var options = new BlockHmmOptions
        {
            States = parsed.GetValue(states),
            Blocks = parsed.GetValue(blocks),
            Clustering = parsed.GetValue(clustering) ?? default,
            Factored = parsed.GetValue(factored),
        };
        return Widen(BlockHmm.Train(corpus, Complete(options, parsed), progress, cancellation));
    }
}

/// <summary><c>train KIND</c> for a chain whose tables come from a network.</summary>
internal abstract class TrainNeuralChain : TrainChainCommand
{
    protected TrainNeuralChain(Terminal terminal, string kind, string description, params string[] examples)
        : base(terminal, kind, description, fitsByEm: false, examples)
    {
        Bind<EmissionKind?>(
            "--emission", "categorical|bernoulli|diagonal-gaussian", "By default it is guessed from the data.", (o, value) =>
                o with { Emission = value });
        BindOwn<int?>("--states", "N", "Hidden states.", (o, value) => o with { States = value });
        BindOwn<Network?>("--network", "default|paper", "paper: exactly the paper's network, with Adam.", (o, value) =>
            o with { Network = value ?? o.Network });
        BindOwn<int?>("--dim", "N", "The size of embeddings and layers.", (o, value) => o with { Dim = value });
        BindOwn<int?>("--batch-tokens", "N", "The most steps in a batch.", (o, value) => o with { BatchTokens = value });
        BindOwn<int?>("--batch-size", "N", "The most sequences in a batch.", (o, value) => o with { BatchSize = value });
        BindOwn<double?>("--learning-rate", "X", "The peak learning rate.", (o, value) => o with { LearningRate = value });
        BindOwn<double?>(
            "--dropout", "X", "The share of the states that a step leaves out.", (o, value) => o with { Dropout = value });
    }

    protected void BindRank() =>
        Bind<int?>("--rank", "N", "The rank of the transition matrix.", (o, value) => (LowRankOptions)o with { Rank = value });

    private void BindOwn<T>(string name, string? valueName, string description, Func<NeuralChainOptions, T?, ChainOptions> set) =>
        Bind<T>(name, valueName, description, (o, value) => set((NeuralChainOptions)o, value));
}

internal sealed class TrainNeuralHmm(Terminal terminal) : TrainNeuralChain(
    terminal, NeuralHmm.KindName, "An HMM of words or notes whose tables come from a network.",
    "train.txt --valid valid.txt --minutes 10")
{
    protected override ChainOptions OwnOptions(ParseResult parsed) => new NeuralHmmOptions();

    protected override TrainingResult<Model> Train(
        ParseResult parsed, SequenceData data, ChainOptions options, IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(NeuralHmm.Train(data, (NeuralHmmOptions)options, progress, cancellation));
}

internal sealed class TrainLowRankHmm : TrainNeuralChain
{
    private readonly Option<bool> band;

    public TrainLowRankHmm(Terminal terminal)
        : base(
            terminal,
            LowRankHmm.KindName,
            "An HMM of words or notes with many states and a low-rank transition.",
            "chorales.json --valid held.json",
            "train.txt --states 4096 --rank 256 --band --minutes 30")
    {
        BindRank();
        band = Flag<bool>("--band", null, "Add free transitions between states within half the rank of each other.");
    }

    protected override ChainOptions OwnOptions(ParseResult parsed) => new LowRankHmmOptions { Band = parsed.GetValue(band) };

    protected override TrainingResult<Model> Train(
        ParseResult parsed, SequenceData data, ChainOptions options, IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(LowRankHmm.Train(data, (LowRankHmmOptions)options, progress, cancellation));
}

internal sealed class TrainLowRankHsmm : TrainNeuralChain
{
    private readonly Option<int?> maxDuration;

    public TrainLowRankHsmm(Terminal terminal)
        : base(
            terminal,
            LowRankHsmm.KindName,
            "A semi-Markov model of measurements with a low-rank transition.",
            "sensors.csv --states 64 --rank 8")
    {
        BindRank();
        maxDuration = Flag<int?>("--max-duration", "N", "The longest stay; 20 by default.");
    }

    protected override ChainOptions OwnOptions(ParseResult parsed) =>
        new LowRankHsmmOptions { MaxDuration = parsed.GetValue(maxDuration) };

    protected override TrainingResult<Model> Train(
        ParseResult parsed, SequenceData data, ChainOptions options, IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(LowRankHsmm.Train(data, (LowRankHsmmOptions)options, progress, cancellation));
}
