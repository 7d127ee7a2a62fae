namespace Marginalia.Cli.Commands;

/// <summary>Prints a line for each step as it arrives, and keeps nothing.</summary>
internal sealed class FilterCommand : QueryCommand
{
    public FilterCommand()
        : base(
            Verb.Filter,
            "Follow a stream: print the probability of each state after each step, given the steps so far.",
            [],
            "filter hmm.safetensors - --format csv",
            "filter lm.safetensors words.txt --each-line --predict 5") => Data("DATA", DataFlags.Help);

    protected override Report Run(Call call)
    {
        TrainingOptions.RequireAtLeast(1, call.Get(Predict), "predict");
        (Model model, Answers answers) = Load(call);
        answers.Filter(model, call, new LiveRows(call.Terminal.Output, call.Get(Json)));
        return new Report();
    }
}
