using Marginalia.Models;
using Marginalia.Models.Sequences;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>The low-rank HMM of Chiu, Deng and Rush (2021, eq. 5), with or without their band (eq. 14).</summary>
public sealed class LowRankHmm : LowRankChain
{
    internal const string KindName = "lowrank-hmm";

    internal LowRankHmm(ModelFile file)
        : base(file, longestStay: null)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Text, "sequences/lowrank-hmm", (file, _) => new LowRankHmm(file))
    {
        Summary = "An HMM of words or notes with many states and a low-rank transition.",
        Finds = "A low-rank transition, for words or for music",
        Methods = [Gradient],
        SplitMethods = [Gradient],
    };

    /// <inheritdoc cref="NeuralHmm.Train"/>
    public static TrainingResult<LowRankHmm> Train(
        SequenceData data,
        LowRankHmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        NeuralChainTraining.Train<LowRankHmm>(KindName, data, options ?? new LowRankHmmOptions(), progress, cancellationToken);
}
