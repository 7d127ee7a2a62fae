namespace Marginalia.Cli.Commands;

internal abstract partial class Answers
{
    static partial void AddBayesianChains(List<Answers> all) => all.Add(new AlignerAnswers());
}
