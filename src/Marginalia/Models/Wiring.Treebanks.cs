using Marginalia.Storage;

namespace Marginalia.Models;

internal static partial class Catalogue
{
    static partial void AddTreebanks(Dictionary<string, Func<ModelFile, IEmissionFamily?, Model>> kinds)
    {
        kinds[Pcfg.KindName] = (file, _) => new Pcfg(file);
        kinds[LatentPcfg.KindName] = (file, _) => new LatentPcfg(file);
        kinds[HdpPcfg.KindName] = (file, _) => new HdpPcfg(file);
        kinds[Lveg.KindName] = (file, _) => LvegTagger.Open(file);
    }
}
