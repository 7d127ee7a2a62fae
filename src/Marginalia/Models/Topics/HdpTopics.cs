using Marginalia.Models;
using Marginalia.Models.Topics;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>A hierarchical Dirichlet process topic model, which finds its own number of topics.</summary>
public sealed class HdpTopics : TopicModel
{
    internal const string KindName = "hdp-topics";

    internal HdpTopics(ModelFile file)
        : base(file)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Documents, "topics/topics", (file, _) => new HdpTopics(file))
    {
        Summary = "Topics of documents, as many as the data needs.",
        Finds = "Topics, as many as the data needs",
        Methods = [Memoized, Variational, Stochastic, TruncationFree],
        SplitMethods = [Variational, Stochastic, Memoized],
    };

    /// <summary>Fits the topics, by default with birth, merge and delete moves (Hughes 2016).</summary>
    /// <inheritdoc cref="Lda.Train"/>
    public static TrainingResult<HdpTopics> Train(
        Dataset data,
        HdpTopicsOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        TopicTraining.Train<HdpTopics>(KindName, data, options ?? new(), progress, cancellationToken);
}
