using System.CommandLine;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The commands that repeat the papers' experiments.</summary>
internal static partial class Experiments
{
    public static void AddTo(Command root)
    {
        AddBayesianChains(root);
        AddDependencies(root);
        AddTreebanks(root);
        AddVariational(root);
    }

    static partial void AddBayesianChains(Command root);

    static partial void AddDependencies(Command root);

    static partial void AddTreebanks(Command root);

    static partial void AddVariational(Command root);
}
