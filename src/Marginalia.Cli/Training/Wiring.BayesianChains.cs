using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal static partial class TrainCommands
{
    static partial void AddBayesianChains(Command train, Terminal terminal)
    {
        train.Add(new TrainHdpHmm(terminal));
        train.Add(new TrainAligner(terminal));
    }
}
