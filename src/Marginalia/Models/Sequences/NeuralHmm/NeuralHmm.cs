using Marginalia.Models;
using Marginalia.Models.Sequences;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// An HMM whose rows are softmaxes of products of embeddings: the baseline of Chiu, Deng and Rush (2021). Once trained,
/// it is an ordinary HMM.
/// </summary>
public sealed class NeuralHmm : MarkovModel
{
    internal const string KindName = "neural-hmm";

    internal NeuralHmm(ModelFile file)
        : base(file, family: null)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Text, "sequences/lowrank-hmm", (file, _) => new NeuralHmm(file))
    {
        Summary = "An HMM of words or notes whose tables come from a network.",
        Finds = "The same with a dense transition",
        Methods = [Gradient],
        SplitMethods = [Gradient],
    };

    /// <summary>Fits the network by gradient ascent on the likelihood.</summary>
    /// <param name="data">The sequences, without labels.</param>
    /// <param name="options">Sizes, family, budget and files.</param>
    /// <param name="progress">Told a few times a second, and after each validation.</param>
    /// <param name="cancellationToken">Ends training early. The model so far is still returned and saved.</param>
    /// <exception cref="InputException">An option is out of range, the data does not fit, or memory would not.</exception>
    public static TrainingResult<NeuralHmm> Train(
        SequenceData data,
        NeuralHmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        NeuralChainTraining.Train<NeuralHmm>(KindName, data, options ?? new NeuralHmmOptions(), progress, cancellationToken);
}
