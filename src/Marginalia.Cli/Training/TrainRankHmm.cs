using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal sealed class TrainRankHmm : TrainTextCommand
{
    private readonly Option<int?> states;
    private readonly Option<int?> rank;
    private readonly Option<TrainingMethod?> method;

    public TrainRankHmm(Terminal terminal)
        : base(terminal, RankHmm.KindName, "A language model: an HMM with thousands of states.", "--rank 512")
    {
        states = Flag<int?>("--states", "N", "Hidden states.");
        rank = Flag<int?>("--rank", "N", "Ranks; a token costs their square.");
        method = Flag<TrainingMethod?>("--method", "em|gradient", "EM by default, unless a flag asks for a network.");
    }

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        var options = new RankHmmOptions
        {
            States = parsed.GetValue(states),
            Rank = parsed.GetValue(rank),
            Method = parsed.GetValue(method),
        };
        return Widen(RankHmm.Train(corpus, Complete(options, parsed), progress, cancellation));
    }
}
