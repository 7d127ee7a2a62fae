using System.CommandLine;
using Marginalia.Benchmarks.BayesianChains;
using Marginalia.Benchmarks.Treebanks;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The commands that repeat the papers' experiments.</summary>
internal static class Experiments
{
    public static void AddTo(Command root)
    {
        root.Add(BayesianChainsCommand.Create());
        root.Add(DependenciesCommand.Create());
        root.Add(SyntheticGrammarsCommand.Create());
        root.Add(ParsersCommand.Table());
        root.Add(ParsersCommand.Nltk());
        root.Add(VariationalCommand.Create());
    }
}
