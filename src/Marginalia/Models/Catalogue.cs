using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Models;

/// <summary>Every kind of model that a file can hold.</summary>
internal static class Catalogue
{
    private static readonly Dictionary<string, Func<ModelFile, IEmissionFamily?, Model>> Kinds = new()
    {
        [RankHmm.KindName] = (file, _) => new RankHmm(file),
        [RankPcfg.KindName] = (file, _) => new RankPcfg(file),
        [SimplePcfg.KindName] = (file, _) => new SimplePcfg(file),
        [NeuralPcfg.KindName] = (file, _) => new NeuralPcfg(file),
        [LowRankPcfg.KindName] = (file, _) => new LowRankPcfg(file),
        [BlockHmm.KindName] = (file, _) => new BlockHmm(file),
        [NeuralHmm.KindName] = (file, _) => new NeuralHmm(file),
        [LowRankHmm.KindName] = (file, _) => new LowRankHmm(file),
        [LowRankHsmm.KindName] = (file, _) => new LowRankHsmm(file),
        [Hmm.KindName] = (file, family) => new Hmm(file, family),
        [Hsmm.KindName] = (file, family) => new Hsmm(file, family),
        [Hhmm.KindName] = (file, family) => new Hhmm(file, family),
        [DenseHmm.KindName] = (file, _) => new DenseHmm(file),
        [CrfVae.KindName] = (file, _) => new CrfVae(file),
        [Mixture.KindName] = (file, _) => new Mixture(file),
        [DpMixture.KindName] = (file, _) => new DpMixture(file),
        [Lda.KindName] = (file, _) => new Lda(file),
        [HdpTopics.KindName] = (file, _) => new HdpTopics(file),
        [HdpHmm.KindName] = (file, family) => new HdpHmm(file, family),
        [Aligner.KindName] = (file, _) => new Aligner(file),
        [Pcfg.KindName] = (file, _) => new Pcfg(file),
        [LatentPcfg.KindName] = (file, _) => new LatentPcfg(file),
        [HdpPcfg.KindName] = (file, _) => new HdpPcfg(file),
        [Tsg.KindName] = (file, _) => new Tsg(file),
        [Dmv.KindName] = (file, _) => new Dmv(file),
        [NeuralDmv.KindName] = (file, _) => new NeuralDmv(file),
        [TsgDmv.KindName] = (file, _) => new TsgDmv(file),
        [Mfa.KindName] = (file, _) => new Mfa(file),
        [Lds.KindName] = (file, _) => new Lds(file),
        [Dag.KindName] = (file, _) => new Dag(file),
        [Lveg.KindName] = (file, _) => LvegTagger.Open(file),
    };

    public static IEnumerable<string> Names => Kinds.Keys;

    public static Model Open(ModelFile file, IEmissionFamily? family = null)
    {
        if (file.Kind == Checkpoint.Kind)
        {
            throw file.Error("This is a checkpoint, which only train --resume reads. Give the model file beside it.");
        }

        return Kinds.TryGetValue(file.Kind, out Func<ModelFile, IEmissionFamily?, Model>? open)
            ? open(file, family)
            : throw file.Error($"The kind '{file.Kind}' is not known. Use one of {string.Join(", ", Kinds.Keys)}.");
    }
}
