using Marginalia.Learning;
using Marginalia.Models.Classifiers;
using Marginalia.Storage;

namespace Marginalia.Models;

/// <summary>Every kind of model that a file can hold.</summary>
internal static class Catalogue
{
    /// <summary>Among the kinds for one sort of data, the first is the one to try first.</summary>
    public static IReadOnlyList<ModelKind> Kinds { get; } =
    [
        RankHmm.Description, BlockHmm.Description, LowRankHmm.Description, NeuralHmm.Description, CrfVae.Description,
        RankPcfg.Description, SimplePcfg.Description, NeuralPcfg.Description, LowRankPcfg.Description, HdpPcfg.Description,
        LatentPcfg.Description, Tsg.Description, Lveg.Description, Pcfg.Description, NeuralDmv.Description, Dmv.Description,
        TsgDmv.Description, Aligner.Description, Hmm.Description, HdpHmm.Description, Hsmm.Description, LowRankHsmm.Description,
        Hhmm.Description, DenseHmm.Description, Lds.Description, DpMixture.Description, Mixture.Description, Mfa.Description,
        Dag.Description, HdpTopics.Description, Lda.Description,
    ];

    public static IEnumerable<string> Names => Kinds.Select(kind => kind.Name);

    public static Model Open(ModelFile file, IEmissionFamily? family = null)
    {
        if (file.Kind == Checkpoint.Kind)
        {
            throw file.Error("This is a checkpoint, which only train --resume reads. Give the model file beside it.");
        }

        if (file.Properties.ContainsKey(ClassFile.Properties))
        {
            return new Classifier(file, family: family);
        }

        return Kinds.FirstOrDefault(kind => kind.Name == file.Kind) is { } known
            ? known.Open(file, family)
            : throw file.Error($"The kind '{file.Kind}' is not known. Use one of {string.Join(", ", Names)}.");
    }
}
