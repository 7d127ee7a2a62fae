using Marginalia.Storage;

namespace Marginalia.Models;

internal static partial class Catalogue
{
    static partial void AddBayesianChains(Dictionary<string, Func<ModelFile, IEmissionFamily?, Model>> kinds)
    {
        kinds[HdpHmm.KindName] = (file, family) => new HdpHmm(file, family);
        kinds[Aligner.KindName] = (file, _) => new Aligner(file);
    }
}
