namespace Marginalia.Cli.Commands;

internal abstract partial class Answers
{
    static partial void AddDependencies(List<Answers> all) => all.InsertRange(0, [new DependencyAnswers(), new TsgAnswers()]);
}
