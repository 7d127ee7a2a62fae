using System.CommandLine;

namespace Marginalia.Benchmarks.Commands;

internal static partial class Experiments
{
    static partial void AddVariational(Command root) => root.Add(VariationalCommand.Create());
}
