using System.CommandLine;
using System.Diagnostics;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class ScoreCommand : QueryCommand
{
    private readonly Argument<string> data;
    private readonly Option<bool> each;
    private readonly DataFlags reading;
    private readonly Option<int?> maxLength;

    public ScoreCommand(Terminal terminal)
        : base(
            terminal,
            "score",
            "Print the likelihood and perplexity of sentences, sequences, rows or documents.",
            "score lm.safetensors test.txt",
            "score lm.safetensors test.txt --each --json")
    {
        data = DataArgument();
        each = Flag<bool>("--each", null, "Print each sentence's log-likelihood, a line for each line.");
        reading = new DataFlags(this);
        maxLength = MaxLengthFlag();
        AddFamilyFlags();
    }

    protected override Report Run(ParseResult parsed)
    {
        Func<Score> scoring = Prepare(parsed);
        long started = Stopwatch.GetTimestamp();
        Score score = scoring();
        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;

        var report = new Report();
        report.AddNumber("log_likelihood", score.LogLikelihood, "0.0000", "nats");
        report.AddNumber("perplexity", score.Perplexity, "0.0000");
        report.Add("tokens", score.Tokens, score.CountsEnd ? "with one end symbol a sentence" : "with no end symbols");
        report.Add("items", score.Items, "sentences or sequences scored");
        report.Add("unknown", score.Unknown, "tokens scored as <unk>");
        report.Add("skipped", score.Skipped, "sentences too short for the model, or over --max-length");
        report.AddNumber("seconds", seconds, "0.000", "without loading");
        report.Add("counts_end", score.CountsEnd);
        if (score.ImportanceSamples is { } samples)
        {
            report.Add("importance_samples", samples, "for each sentence; the likelihood is an estimate");
        }

        if (parsed.GetValue(each))
        {
            report.AddRows("log_likelihoods", score.LogLikelihoods, value => $"{value}", Report.WriteNumber);
        }

        return report;
    }

    /// <summary>Loads the model and the data, so that what is left can be timed.</summary>
    private Func<Score> Prepare(ParseResult parsed)
    {
        const string Empty = "There is no sentence to score. Put one on each line.";
        (Model loaded, Answers? family) = Load(parsed);
        var options = new QueryOptions { MaxLength = parsed.GetValue(maxLength) };
        if (family is not null)
        {
            return family.PrepareScore(
                loaded, new Question(parsed, parsed.GetRequiredValue(data), reading.Read(parsed), options));
        }

        if (loaded is TextModel scorer && !reading.NeedsChain(parsed))
        {
            Corpus corpus = reading.ReadCorpus(parsed, parsed.GetRequiredValue(data), loaded);
            scorer.Prepare(corpus.TokenCount > 0 ? options : throw new InputException(Empty, corpus.Source));
            return () => scorer.Score(corpus, options);
        }

        ChainModel chain = DataFlags.ChainOf(loaded, "A table, a label or a missing mark");
        SequenceData sequences = chain.ReadData(parsed.GetRequiredValue(data), reading.Read(parsed));
        return sequences.StepCount > 0 ? () =>
            chain.Score(sequences, options) : throw new InputException(Empty, sequences.Source);
    }
}
