using Marginalia.Inference.LabelledCharts;
using Marginalia.Models;
using Marginalia.Models.Grammars;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>A treebank grammar in which each symbol is split into hidden states.</summary>
public sealed class LatentPcfg : GenerativeGrammar
{
    internal const string KindName = "latent-pcfg";

    /// <summary>A property that is true where the weights are only probabilities up to a change of basis.</summary>
    internal const string Signed = "signed";

    internal LatentPcfg(ModelFile file)
        : base(file)
    {
        IsSigned = file.Properties[Signed]?.ToJsonString() == "true";
        Refined = LatentTables.Read(file, Rules, IsSigned);
        for (int symbol = 0; !IsSigned && symbol < Rules.Symbols.Length; symbol++)
        {
            double[] totals = LatentPrior.Totals(Refined.Layout, Refined.Weights, symbol);
            if (totals.Any(total => Math.Abs(total - 1) > ModelFile.RowTolerance))
            {
                throw file.Error(
                    $"The 'weights' of a state of '{Rules.Symbols[symbol]}' do not sum to 1. Export the model again.");
            }
        }

        bool[]? used = LatentTables.InUse(file, Refined.States.Sum());
        int[] offsets = SequenceData.OffsetsOf(Refined.States);
        StatesInUse = Rules.Symbols.Index().ToDictionary(
            symbol => symbol.Item,
            symbol =>
                used?[offsets[symbol.Index]..offsets[symbol.Index + 1]].Count(isUsed => isUsed) ?? Refined.States[symbol.Index]);
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Trees, "grammars/latent-pcfg", (file, _) => new LatentPcfg(file))
    {
        Summary = "A parser: a treebank's grammar with its symbols split into hidden states.",
        Finds = "Labelled trees, from hidden refinements of the labels",
        Methods = [Em, Variational, Collapsed, Spectral, Hdp],
        SplitMethods = [Em, Variational, Hdp],
    };

    /// <summary>
    /// For each symbol, how many of its states the training trees use. A binarised phrase's name starts with @.
    /// </summary>
    public IReadOnlyDictionary<string, int> StatesInUse { get; }

    internal override TensorRefinement Refined { get; }

    internal override IEnumerable<(string Name, int Value)> Sizes =>
        [.. base.Sizes, ("states", Refined.States.Max()), ("components", StatesInUse.Values.Sum())];

    private protected override bool IsSigned { get; }

    private protected override TreeDecoder DefaultDecoder => TreeDecoder.SpanMarginal;

    /// <summary>Learns the states from a treebank.</summary>
    /// <param name="trees">The trees.</param>
    /// <param name="options">The method, sizes, budget and files.</param>
    /// <param name="progress">Receives reports.</param>
    /// <param name="cancellationToken">Ends training early, with a usable model.</param>
    /// <exception cref="InputException">
    /// An option is out of range, no tree is usable, or the grammar cannot fit in memory.
    /// </exception>
    public static TrainingResult<LatentPcfg> Train(
        Treebank trees,
        LatentPcfgOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        LatentTraining.Run(trees, options ?? new(), progress, cancellationToken);
}
