namespace Marginalia.Cli.Commands;

internal sealed class EvalCommand : QueryCommand
{
    public EvalCommand()
        : base(
            Verb.Eval,
            "Compare a grammar's trees with gold trees, or a chain's states with gold labels.",
            [],
            "eval grammar.safetensors gold.mrg",
            "eval tagger.safetensors gold.conllu --label-column xpos --json") =>
        Data("GOLD", "Penn brackets, or labelled sequences; gzipped or not; - for standard input.");

    protected override Report Run(Call call)
    {
        (Model model, Answers answers) = Load(call);
        return answers.Evaluate(model, call);
    }
}
