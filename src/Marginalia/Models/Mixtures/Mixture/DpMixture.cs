using Marginalia.Models.Mixtures;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>A Dirichlet process mixture, which finds its own number of clusters.</summary>
public sealed class DpMixture : MixtureModel
{
    internal const string KindName = "dp-mixture";

    internal DpMixture(ModelFile file)
        : base(file)
    {
    }

    /// <summary>Fits the mixture, by default from one cluster, with birth, merge and delete moves (Hughes 2016).</summary>
    /// <inheritdoc cref="Mixture.Train"/>
    public static TrainingResult<DpMixture> Train(
        Dataset data,
        DpMixtureOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MixtureTraining.Train<DpMixture>(KindName, data, options ?? new(), progress, cancellationToken);
}
