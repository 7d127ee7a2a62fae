using System.Text;

namespace Marginalia.Cli.Commands;

/// <summary>Answers each line of standard input with a line, until the input ends.</summary>
internal sealed class GuideCommand : ToolCommand
{
    public GuideCommand()
        : base(
            "guide",
            """Steer another model: each line {"prefix": [...], "candidates": [...]} is answered by {"log_weights": [...]}.""",
            "guide lm.safetensors --contains \"the bank\" --max-length 20",
            "guide checkpoint --tokenize gpt2 --contains snow --excludes rain --suffix . --max-length 32")
    {
        Positional("MODEL", "A hidden Markov model of words or tokens, or a Ctrl-G checkpoint's folder.");
        Offer(MaxLength.Saying("The most tokens (40); the length, if there is no end word (20)."));
        Offer([.. SampleFlags.Constraining, DataFlags.TokenizerOfIds]);
    }

    protected override Report Run(Call call)
    {
        if (call.Arguments[0] == InputFile.StandardInput)
        {
            throw new InputException("Standard input carries the requests. Give the model as a file.");
        }

        Model model = Catalogue.Load(call.Arguments[0], call.Get(DataFlags.TokenizerOfIds), needsPieces: true);
        Constraint constraint = SampleFlags.ReadConstraint(call, model);
        var guide = new Guide(model, constraint);
        var session = new GuideSession(guide, model.KnownWords!, constraint.Excluding);
        call.Terminal.Warn([.. guide.Doubts, .. session.Doubts]);
        if (guide.EndToken is null && SampleFlags.Reading(model).EndToken is { } end)
        {
            call.Terminal.Warn($"The model has no end word, so token {end} ends nothing and every text has "
                + $"{guide.Ahead.Wanted.Most} tokens. For texts that end, train an hmm with --end-word, or a rank-hmm.");
        }

        using TextReader requests =
            call.Terminal.Input ?? new StreamReader(Console.OpenStandardInput(), Encoding.UTF8, false, 1 << 16);
        for (long line = 1; requests.ReadLine() is { } request; line++)
        {
            call.Terminal.Output.WriteLine(session.Answer(request, line));
            call.Terminal.Output.Flush();
        }

        return new Report();
    }
}
