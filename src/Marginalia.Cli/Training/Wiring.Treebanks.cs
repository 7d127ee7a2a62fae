using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Cli.Treebanks;

namespace Marginalia.Cli.Training;

internal static partial class TrainCommands
{
    static partial void AddTreebanks(Command train, Terminal terminal)
    {
        train.Add(new TrainPlainPcfg(terminal));
        train.Add(new TrainLatentPcfg(terminal));
        train.Add(new TrainHdpPcfg(terminal));
        train.Add(new TrainLveg(terminal));
    }
}
