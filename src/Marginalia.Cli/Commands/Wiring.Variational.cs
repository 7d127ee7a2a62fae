using Marginalia.Cli.Variational;

namespace Marginalia.Cli.Commands;

internal abstract partial class Answers
{
    static partial void AddVariational(List<Answers> all) => all.AddRange(new MfaAnswers(), new LdsAnswers(), new DagAnswers());
}
