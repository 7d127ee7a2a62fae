using System.CommandLine;
using Marginalia.Benchmarks.BayesianChains;

namespace Marginalia.Benchmarks.Commands;

internal static partial class Experiments
{
    static partial void AddBayesianChains(Command root) => root.Add(BayesianChainsCommand.Create());
}
