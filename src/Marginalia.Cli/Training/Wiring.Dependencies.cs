using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal static partial class TrainCommands
{
    static partial void AddDependencies(Command train, Terminal terminal)
    {
        train.Add(new TrainDmv(terminal));
        train.Add(new TrainNeuralDmv(terminal));
        train.Add(new TrainTsgDmv(terminal));
        train.Add(new TrainTsg(terminal));
    }
}
