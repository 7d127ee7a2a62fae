using Marginalia.Models;
using Marginalia.Models.Sequences;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// An HMM whose number of states is learnt, under a hierarchical Dirichlet process that may be sticky. The model holds the
/// states that are in use, largest first, with their posterior means. Its table <c>concentrations</c> is gamma, alpha and kappa.
/// </summary>
public sealed class HdpHmm : MarkovModel
{
    internal const string KindName = "hdp-hmm";

    internal HdpHmm(ModelFile file, IEmissionFamily? family)
        : base(file, family)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Sequences, "sequences/hdp-hmm", (file, family) => new HdpHmm(file, family))
    {
        Summary = "An HMM that finds its own number of states.",
        Finds = "States, as many as the data needs",
        Methods = [Memoized, Stochastic, Collapsed, StochasticCollapsed, ParticleGibbs, Beam],
        SplitMethods = [Stochastic],
    };

    /// <summary>Fits a model, and finds how many states the data needs.</summary>
    /// <param name="data">The sequences, without labels.</param>
    /// <param name="options">The method, family, priors, budget and files.</param>
    /// <param name="progress">Told after each iteration.</param>
    /// <param name="cancellationToken">Ends training early. The model so far is still returned and saved.</param>
    /// <exception cref="InputException">An option is out of range, the data does not fit, or memory would not.</exception>
    public static TrainingResult<HdpHmm> Train(
        SequenceData data,
        HdpHmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        HdpTraining.Train(data, options ?? new HdpHmmOptions(), progress, cancellationToken);

    /// <inheritdoc cref="Hmm.TrainOnFile"/>
    public static TrainingResult<HdpHmm> TrainOnFile(
        string path,
        ReadOptions? reading = null,
        HdpHmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        (SequenceData data, HdpHmmOptions chosen) = TrainingFile.Read(path, reading ?? new(), options ?? new());
        return Train(data, chosen, progress, cancellationToken);
    }
}
