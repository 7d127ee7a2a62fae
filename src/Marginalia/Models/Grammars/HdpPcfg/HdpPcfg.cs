using Marginalia.Models;
using Marginalia.Models.Grammars;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// A grammar induced from strings under a hierarchical Dirichlet process, which leaves spare symbols unused (Liang, Jordan and
/// Klein). Its symbols are <c>NT0</c>, <c>NT1</c>, … and <c>T0</c>, <c>T1</c>, …, and its probabilities are posterior means.
/// </summary>
public sealed class HdpPcfg : Pcfg
{
    internal new const string KindName = "hdp-pcfg";

    internal HdpPcfg(ModelFile file)
        : base(file)
    {
        bool[]? used = LatentTables.InUse(file, Rules.Symbols.Length);
        SymbolsInUse = [.. Rules.Symbols.Where((_, symbol) => symbol > 0 && used?[symbol] != false)];
    }

    internal static new ModelKind Description { get; } = new(
        KindName, ModelKind.Sentences, "grammars/hdp-pcfg", (file, _) => new HdpPcfg(file))
    {
        Summary = "A small grammar induced from sentences, which chooses how many symbols to use.",
        Finds = "A small grammar that finds its number of symbols",
        Methods = [Hdp, Em],
        SplitMethods = [Em, Hdp],
    };

    /// <summary>The symbols that the training strings are expected to use.</summary>
    public IReadOnlyList<string> SymbolsInUse { get; }

    internal override bool IsInduced => true;

    internal override IEnumerable<(string Name, int Value)> Sizes => [.. base.Sizes, ("components", SymbolsInUse.Count)];

    /// <summary>Induces a grammar.</summary>
    /// <param name="strings">The sentences.</param>
    /// <param name="options">The sizes, priors, budget and files.</param>
    /// <param name="progress">Receives reports.</param>
    /// <param name="cancellationToken">Ends training early, with a usable model.</param>
    /// <exception cref="InputException">An option is out of range, or no sentence is usable.</exception>
    public static TrainingResult<HdpPcfg> Train(
        Corpus strings,
        HdpPcfgOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        HdpInduction.Run(strings, options ?? new(), progress, cancellationToken);
}
