namespace Marginalia.Cli.Commands;

internal sealed class DecodeCommand : QueryCommand
{
    public DecodeCommand()
        : base(
            Verb.Decode,
            "Print each sentence's tree or hidden states, a line for each line.",
            [Seed],
            "decode grammar.safetensors sentences.txt",
            "decode grammar.safetensors sentences.txt --marginals",
            "decode lm.safetensors - --over ranks",
            "decode hmm.safetensors sensors.csv --annotate",
            "decode hmm.safetensors sensors.csv --forecast 12",
            "decode hmm.safetensors words.txt --best 5") => Data("DATA", DataFlags.Help);

    protected override bool ShowsIds => true;

    protected override Report Run(Call call)
    {
        (Model model, Answers answers) = Load(call);
        return answers.Decode(model, call);
    }
}
