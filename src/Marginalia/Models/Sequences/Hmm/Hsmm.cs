using System.Text.Json.Nodes;
using Marginalia.Models;
using Marginalia.Models.Sequences;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// The hidden semi-Markov model of Chiu, Deng and Rush (2021, Appendix E). Each state that is entered stays for a truncated
/// Poisson number of steps, and the last stay ends with the sequence. A state may follow itself, so two paths can have the
/// same states and differ in where such a stay ends.
/// </summary>
public sealed class Hsmm : MarkovModel
{
    internal const string KindName = "hsmm";

    internal Hsmm(ModelFile file, IEmissionFamily? family)
        : base(file, family, LongestStay(file))
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Sequences, "sequences/hsmm", (file, family) => new Hsmm(file, family))
    {
        Summary = "A semi-Markov model, whose states stay for a Poisson time.",
        Finds = "States that last for a typical time",
        Methods = [Em, Map],
        SplitMethods = [Em, Map],
    };

    /// <summary>The longest stay.</summary>
    public int MaxDuration => Tables.Durations!.Longest;

    internal override IEnumerable<(string Name, int Value)> Sizes => [.. base.Sizes, ("max_duration", MaxDuration)];

    /// <summary>Fits a model by EM or MAP. Steps that have labels are held to their states.</summary>
    /// <param name="data">The sequences.</param>
    /// <param name="options">Sizes, family, budget and files.</param>
    /// <param name="progress">Told after each iteration.</param>
    /// <param name="cancellationToken">Ends training early. The model so far is still returned and saved.</param>
    /// <exception cref="InputException">An option is out of range, the data does not fit, or memory would not.</exception>
    public static TrainingResult<Hsmm> Train(
        SequenceData data,
        HsmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MarkovTraining.Train<Hsmm>(data, options ?? new HsmmOptions(), progress, cancellationToken);

    internal static int LongestStay(ModelFile file)
    {
        if (file.Properties["end"] is not null)
        {
            throw file.Error("A semi-Markov model has no end word. Remove 'end', or make it null.");
        }

        return file.Properties["max_duration"] is JsonValue value && value.TryGetValue(out int longest) && longest >= 1
            ? longest
            : throw file.Error("A semi-Markov model needs 'max_duration', its longest stay. Give a whole number, 1 or more.");
    }
}
