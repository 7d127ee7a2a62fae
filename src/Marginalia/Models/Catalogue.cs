using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Models;

/// <summary>Every kind of model that a file can hold.</summary>
internal static class Catalogue
{
    private static readonly Dictionary<string, Func<ModelFile, Model>> Kinds = new()
    {
        [RankHmm.KindName] = file => new RankHmm(file),
        [RankPcfg.KindName] = file => new RankPcfg(file),
        [SimplePcfg.KindName] = file => new SimplePcfg(file),
    };

    public static Model Open(ModelFile file)
    {
        if (file.Kind == Checkpoint.Kind)
        {
            throw file.Error("This is a checkpoint, which only train --resume reads. Give the model file beside it.");
        }

        return Kinds.TryGetValue(file.Kind, out Func<ModelFile, Model>? open)
            ? open(file)
            : throw file.Error($"The kind '{file.Kind}' is not known. Use one of {string.Join(", ", Kinds.Keys)}.");
    }
}
