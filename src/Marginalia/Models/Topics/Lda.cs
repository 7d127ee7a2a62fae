using Marginalia.Models;
using Marginalia.Models.Topics;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>Latent Dirichlet allocation: a topic model with a fixed number of topics.</summary>
public sealed class Lda : TopicModel
{
    internal const string KindName = "lda";

    internal Lda(ModelFile file)
        : base(file)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Documents, "topics/topics", (file, _) => new Lda(file))
    {
        Summary = "Topics of documents, with a fixed number of them.",
        Finds = "A given number of topics",
        Methods = [Gibbs, Memoized, Variational, Stochastic],
        SplitMethods = [Gibbs, Variational, Stochastic, Memoized],
    };

    /// <summary>
    /// Fits the topics; by default 20 of them, by collapsed Gibbs sampling with learnt priors. A corpus that is too large for that
    /// to hold, or whose counts are not whole, gets memoized variational inference.
    /// </summary>
    /// <param name="data">Documents, or a table with a column of counts for each word.</param>
    /// <param name="options">The sizes, method and budget.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellationToken">Ends training early, with a usable model.</param>
    /// <exception cref="InputException">The data or an option cannot be used.</exception>
    public static TrainingResult<Lda> Train(
        Dataset data,
        LdaOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        TopicTraining.Train<Lda>(KindName, data, options ?? new(), progress, cancellationToken);
}
