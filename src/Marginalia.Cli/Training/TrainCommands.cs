using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Treebanks;
using Marginalia.Cli.Variational;

namespace Marginalia.Cli.Training;

/// <summary>The kinds that <c>train</c> offers.</summary>
internal static class TrainCommands
{
    public static Command Create(Terminal terminal) => new ExampleCommand(
        "train",
        "Train a model.",
        "train rank-hmm train.txt --valid valid.txt --minutes 10 --out lm.safetensors",
        "train hmm sensors.csv --sequence-column run --out model.safetensors",
        "train rank-pcfg --help")
    {
        new TrainRankHmm(terminal),
        new TrainRankPcfg(terminal),
        new TrainSimplePcfg(terminal),
        new TrainNeuralPcfg(terminal),
        new TrainLowRankPcfg(terminal),
        new TrainBlockHmm(terminal),
        new TrainNeuralHmm(terminal),
        new TrainLowRankHmm(terminal),
        new TrainLowRankHsmm(terminal),
        new TrainHmm(terminal),
        new TrainHsmm(terminal),
        new TrainHhmm(terminal),
        new TrainDenseHmm(terminal),
        new TrainCrfVae(terminal),
        new TrainMixture(terminal),
        new TrainDpMixture(terminal),
        new TrainLda(terminal),
        new TrainHdpTopics(terminal),
        new TrainHdpHmm(terminal),
        new TrainAligner(terminal),
        new TrainPlainPcfg(terminal),
        new TrainLatentPcfg(terminal),
        new TrainHdpPcfg(terminal),
        new TrainLveg(terminal),
        new TrainTsg(terminal),
        new TrainDmv(terminal),
        new TrainNeuralDmv(terminal),
        new TrainTsgDmv(terminal),
        new TrainMfa(terminal),
        new TrainLds(terminal),
        new TrainDag(terminal),
    };
}
