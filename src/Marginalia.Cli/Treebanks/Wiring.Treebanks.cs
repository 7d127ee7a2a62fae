using Marginalia.Cli.Treebanks;

namespace Marginalia.Cli.Commands;

internal abstract partial class Answers
{
    static partial void AddTreebanks(List<Answers> all) => all.Add(new GrammarAnswers());
}
