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
        [Hmm.KindName] = (file, family) => new Hmm(file, family),
        [Hsmm.KindName] = (file, family) => new Hsmm(file, family),
        [Hhmm.KindName] = (file, family) => new Hhmm(file, family),
        [DenseHmm.KindName] = (file, _) => new DenseHmm(file),
    };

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
