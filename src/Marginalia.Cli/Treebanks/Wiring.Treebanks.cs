using Marginalia.Cli.Treebanks;

namespace Marginalia.Cli.Commands;

internal abstract partial class Answers
{
    static partial void AddTreebanks(List<Answers> all) =>
        all.AddRange(new PcfgAnswers(), new LatentPcfgAnswers(), new LvegAnswers(), new TaggerAnswers(), new GrammarAnswers());
}
