using Marginalia.Models;
using Marginalia.Models.Mixtures;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>A mixture with a fixed number of clusters.</summary>
public sealed class Mixture : MixtureModel
{
    internal const string KindName = "mixture";

    internal Mixture(ModelFile file)
        : base(file)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Rows, "mixtures/mixtures", (file, _) => new Mixture(file))
    {
        Summary = "Clusters of rows or documents, with a fixed number of them.",
        Finds = "A given number of clusters",
        Methods = [Em, Variational, Collapsed, BlockedGibbs, Stochastic, Memoized],
        SplitMethods = [Em, Variational, Stochastic, Memoized],
    };

    /// <summary>Fits a mixture, by default with EM and the number of clusters that has the best BIC.</summary>
    /// <param name="data">Rows or documents.</param>
    /// <param name="options">The sizes, method and budget.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellationToken">Ends training early, with a usable model.</param>
    /// <exception cref="InputException">The data or an option cannot be used.</exception>
    public static TrainingResult<Mixture> Train(
        Dataset data,
        MixtureOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MixtureTraining.Train<Mixture>(KindName, data, options ?? new(), progress, cancellationToken);
}
