using Marginalia.Models.Common;
using Marginalia.Models.Grammars;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>The neural PCFG of Kim, Dyer and Rush (2019), with a probability of its own for every rule.</summary>
public sealed class NeuralPcfg : JointPcfg
{
    internal const string KindName = "neural-pcfg";

    internal NeuralPcfg(ModelFile file)
        : base(file, isLowRank: false)
    {
    }

    /// <inheritdoc cref="RankPcfg.Train"/>
    public static TrainingResult<NeuralPcfg> Train(
        Corpus corpus,
        NeuralPcfgOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new NeuralPcfgOptions();
        return TextTraining.Train<NeuralPcfg>(InducedTraining.Kind(options), corpus, options, progress, cancellationToken);
    }
}
