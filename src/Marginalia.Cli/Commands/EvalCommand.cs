namespace Marginalia.Cli.Commands;

internal sealed class EvalCommand : QueryCommand
{
    public EvalCommand()
        : base(
            Verb.Eval,
            "Compare trees with gold trees, or states and clusters with gold labels; or give the coherence of topics.",
            [],
            "eval grammar.safetensors gold.mrg",
            "eval tagger.safetensors gold.conllu --label-column xpos --json",
            "eval topics.safetensors articles.txt") =>
        Data("GOLD", "Penn brackets, labelled sequences or rows, or documents; gzipped or not; - for standard input.");

    protected override Report Run(Call call)
    {
        (Model model, Answers answers) = Load(call);
        return answers.Evaluate(model, call);
    }
}
