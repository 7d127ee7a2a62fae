using Marginalia.Storage;

namespace Marginalia.Models;

internal static partial class Catalogue
{
    static partial void AddDependencies(Dictionary<string, Func<ModelFile, IEmissionFamily?, Model>> kinds)
    {
        kinds[Dmv.KindName] = (file, _) => new Dmv(file);
        kinds[NeuralDmv.KindName] = (file, _) => new NeuralDmv(file);
        kinds[TsgDmv.KindName] = (file, _) => new TsgDmv(file);
        kinds[Tsg.KindName] = (file, _) => new Tsg(file);
    }
}
