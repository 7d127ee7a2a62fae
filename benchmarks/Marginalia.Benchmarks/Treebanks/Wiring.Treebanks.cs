using System.CommandLine;
using Marginalia.Benchmarks.Treebanks;

namespace Marginalia.Benchmarks.Commands;

internal static partial class Experiments
{
    static partial void AddTreebanks(Command root)
    {
        root.Add(SyntheticGrammarsCommand.Create());
        root.Add(ParsersCommand.Table());
        root.Add(ParsersCommand.Nltk());
    }
}
