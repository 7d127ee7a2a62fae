namespace Marginalia.Cli.Commands;

internal abstract partial class Answers
{
    static partial void AddDependencies(List<Answers> all) => all.Add(new DependencyAnswers());
}
