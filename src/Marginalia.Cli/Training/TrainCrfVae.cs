using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal sealed class TrainCrfVae : TrainTextCommand
{
    private readonly Option<int?> states;
    private readonly Option<int?> top;
    private readonly Option<int?> sampled;
    private readonly Option<Proposal?> proposal;
    private readonly Option<double?> temperature;
    private readonly Option<int?> warmUp;
    private readonly Option<int?> samples;

    public TrainCrfVae(Terminal terminal)
        : base(terminal, CrfVae.KindName, "An LSTM language model whose hidden states a CRF infers.", "--states 2000")
    {
        states = Flag<int?>("--states", "N", "Hidden states.");
        top = Flag<int?>("--top", "N", "Each word's likeliest states, which are summed exactly.");
        sampled = Flag<int?>("--sampled", "N", "Draws that stand for its other states; 0 is the top-K baseline.");
        proposal = Flag<Proposal?>("--proposal", "local-global|local|global|uniform", "What ranks and draws the states.");
        temperature = Flag<double?>("--temperature", "X", "Of the relaxed samples; 1 by default.");
        warmUp = Flag<int?>("--warm-up", "N", "Steps until the states bear their full cost.");
        samples = Flag<int?>("--samples", "N", "Importance samples a sentence, in validation and later scores.");
    }

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        var options = new CrfVaeOptions
        {
            States = parsed.GetValue(states),
            Top = parsed.GetValue(top),
            Sampled = parsed.GetValue(sampled),
            Proposal = parsed.GetValue(proposal) ?? default,
            Temperature = parsed.GetValue(temperature),
            WarmUp = parsed.GetValue(warmUp),
            Samples = parsed.GetValue(samples),
        };
        return Widen(CrfVae.Train(corpus, Complete(options, parsed), progress, cancellation));
    }
}
