using Marginalia.Models;
using Marginalia.Models.Sequences;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// The low-rank semi-Markov model of Chiu, Deng and Rush (2021, eq. 6 and 9). Its stays are an <see cref="Hsmm"/>'s.
/// </summary>
public sealed class LowRankHsmm : LowRankChain
{
    internal const string KindName = "lowrank-hsmm";

    internal LowRankHsmm(ModelFile file)
        : base(file, Hsmm.LongestStay(file)) => MaxDuration = Hsmm.LongestStay(file);

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Sequences, "sequences/lowrank-hmm", (file, _) => new LowRankHsmm(file))
    {
        Summary = "A semi-Markov model of measurements with a low-rank transition.",
        Finds = "The same with many states",
        Methods = [Gradient],
        SplitMethods = [Gradient],
    };

    /// <summary>The longest stay.</summary>
    public int MaxDuration { get; }

    internal override IEnumerable<(string Name, int Value)> Sizes => [.. base.Sizes, ("max_duration", MaxDuration)];

    /// <inheritdoc cref="NeuralHmm.Train"/>
    public static TrainingResult<LowRankHsmm> Train(
        SequenceData data,
        LowRankHsmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        NeuralChainTraining.Train<LowRankHsmm>(KindName, data, options ?? new LowRankHsmmOptions(), progress, cancellationToken);
}
