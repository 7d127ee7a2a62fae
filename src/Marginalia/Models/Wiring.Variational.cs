using Marginalia.Storage;

namespace Marginalia.Models;

internal static partial class Catalogue
{
    static partial void AddVariational(Dictionary<string, Func<ModelFile, IEmissionFamily?, Model>> kinds)
    {
        kinds[Mfa.KindName] = (file, _) => new Mfa(file);
        kinds[Lds.KindName] = (file, _) => new Lds(file);
        kinds[Dag.KindName] = (file, _) => new Dag(file);
    }
}
