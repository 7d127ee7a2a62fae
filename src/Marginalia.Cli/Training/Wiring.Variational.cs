using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Cli.Variational;

namespace Marginalia.Cli.Training;

internal static partial class TrainCommands
{
    static partial void AddVariational(Command train, Terminal terminal)
    {
        train.Add(new TrainMfa(terminal));
        train.Add(new TrainLds(terminal));
        train.Add(new TrainDag(terminal));
    }
}
