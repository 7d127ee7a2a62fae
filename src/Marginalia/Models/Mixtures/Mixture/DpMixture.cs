using Marginalia.Models;
using Marginalia.Models.Mixtures;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>A Dirichlet process mixture, which finds its own number of clusters.</summary>
public sealed class DpMixture : MixtureModel
{
    internal const string KindName = "dp-mixture";

    internal DpMixture(ModelFile file)
        : base(file)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Rows, "mixtures/mixtures", (file, _) => new DpMixture(file))
    {
        Summary = "Clusters of rows or documents, as many as the data needs.",
        Finds = "Clusters, as many as the data needs",
        Methods = [Memoized, Variational, Collapsed, BlockedGibbs, Stochastic, Gibbs, TruncationFree, Streaming],
        SplitMethods = [Variational, Stochastic, Memoized],
    };

    /// <summary>Fits the mixture, by default from one cluster, with birth, merge and delete moves (Hughes 2016).</summary>
    /// <inheritdoc cref="Mixture.Train"/>
    public static TrainingResult<DpMixture> Train(
        Dataset data,
        DpMixtureOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MixtureTraining.Train<DpMixture>(KindName, data, options ?? new(), progress, cancellationToken);
}
