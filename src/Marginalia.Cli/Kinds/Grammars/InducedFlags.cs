using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal abstract class TrainPcfg : TrainTextCommand
{
    private readonly Option<int?> nonterminals;
    private readonly Option<int?> preterminals;
    private readonly Option<Branching?> branching;
    private readonly Option<int?> scouts;

    protected TrainPcfg(Terminal terminal, string kind, string description)
        : base(terminal, kind, description, "--nonterminals 64 --preterminals 128")
    {
        nonterminals = Flag<int?>("--nonterminals", "N", "Symbols that rewrite as two symbols.");
        preterminals = Flag<int?>("--preterminals", "N", "Symbols that rewrite as a word.");
        branching = Flag<Branching?>("--branching", "right|left|none", "Which way the first steps lean; right by default.");
        scouts = Flag<int?>("--scouts", "N", "Small grammars to train first, whose consensus guides training.");
    }

    protected TOptions WithSymbols<TOptions>(TOptions options, ParseResult parsed)
        where TOptions : PcfgOptions => Complete(options, parsed) with
        {
            Nonterminals = parsed.GetValue(nonterminals),
            Preterminals = parsed.GetValue(preterminals),
            Branching = parsed.GetValue(branching),
            Scouts = parsed.GetValue(scouts),
        };
}

internal sealed class TrainRankPcfg : TrainPcfg
{
    private readonly Option<int?> rank;

    public TrainRankPcfg(Terminal terminal)
        : base(terminal, RankPcfg.KindName, "A grammar induced from sentences, with thousands of symbols.") =>
        rank = Flag<int?>("--rank", "N", "Ranks; a span costs twice their square.");

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        RankPcfgOptions options = WithSymbols(new RankPcfgOptions { Rank = parsed.GetValue(rank) }, parsed);
        return Widen(RankPcfg.Train(corpus, options, progress, cancellation));
    }
}

internal sealed class TrainSimplePcfg(Terminal terminal)
    : TrainPcfg(terminal, SimplePcfg.KindName, "A grammar whose left and right children are independent.")
{
    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        SimplePcfgOptions options = WithSymbols(new SimplePcfgOptions(), parsed);
        return Widen(SimplePcfg.Train(corpus, options, progress, cancellation));
    }
}

internal sealed class TrainNeuralPcfg(Terminal terminal)
    : TrainPcfg(terminal, NeuralPcfg.KindName, "A small grammar with a probability for every rule.")
{
    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(NeuralPcfg.Train(corpus, WithSymbols(new NeuralPcfgOptions(), parsed), progress, cancellation));
}

internal sealed class TrainLowRankPcfg : TrainPcfg
{
    private readonly Option<int?> rank;

    public TrainLowRankPcfg(Terminal terminal)
        : base(terminal, LowRankPcfg.KindName, "A grammar whose rules with two nonterminals have a low rank.") =>
        rank = Flag<int?>("--rank", "N", "The rank of those rules.");

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
    {
        LowRankPcfgOptions options = WithSymbols(new LowRankPcfgOptions { Rank = parsed.GetValue(rank) }, parsed);
        return Widen(LowRankPcfg.Train(corpus, options, progress, cancellation));
    }
}
