using System.CommandLine;
using System.Diagnostics;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class ScoreCommand : ToolCommand
{
    private readonly Argument<string> model;
    private readonly Argument<string> data;
    private readonly Option<bool> each;
    private readonly Option<CorpusFormat?> format;
    private readonly Option<int?> maxLength;

    public ScoreCommand(Terminal terminal)
        : base(
            terminal,
            "score",
            "Print the exact likelihood and perplexity of sentences.",
            "score lm.safetensors test.txt",
            "score lm.safetensors test.txt --each --json")
    {
        model = ModelArgument();
        data = DataArgument();
        each = Flag<bool>("--each", null, "Print each sentence's log-likelihood, a line for each line.");
        format = FormatFlag();
        maxLength = MaxLengthFlag();
    }

    protected override Report Run(ParseResult parsed)
    {
        TextModel scorer = Model.Load<TextModel>(parsed.GetRequiredValue(model));
        Corpus corpus = Corpus.Read(parsed.GetRequiredValue(data), parsed.GetValue(format) ?? default);
        var options = new QueryOptions { MaxLength = parsed.GetValue(maxLength) };
        if (corpus.TokenCount == 0)
        {
            throw new InputException("There is no sentence to score. Put one on each line.", corpus.Source);
        }

        scorer.Prepare(options);
        long started = Stopwatch.GetTimestamp();
        Score score = scorer.Score(corpus, options);
        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;

        var report = new Report();
        report.AddNumber("log_likelihood", score.LogLikelihood, "0.0000", "nats");
        report.AddNumber("perplexity", score.Perplexity, "0.0000");
        report.Add("tokens", score.Tokens, score.CountsEnd ? "with one end symbol a sentence" : "with no end symbols");
        report.Add("items", score.Items, "sentences scored");
        report.Add("unknown", score.Unknown, "tokens scored as <unk>");
        report.Add("skipped", score.Skipped, "sentences too short for the model, or over --max-length");
        report.AddNumber("seconds", seconds, "0.000", "without loading");
        report.Add("counts_end", score.CountsEnd);
        if (parsed.GetValue(each))
        {
            report.AddRows("log_likelihoods", score.LogLikelihoods, value => $"{value}", Report.WriteNumber);
        }

        return report;
    }
}
