using System.CommandLine;

namespace Marginalia.Benchmarks.Commands;

internal static partial class Experiments
{
    static partial void AddDependencies(Command root) => root.Add(DependenciesCommand.Create());
}
