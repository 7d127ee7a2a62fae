using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Treebanks;
using Marginalia.Cli.Variational;

namespace Marginalia.Cli.Training;

/// <summary>The kinds that <c>train</c> offers.</summary>
internal static class TrainCommands
{
    public static Command Create(Terminal terminal) => new ExampleCommand(
        "train",
        "Train a model.",
        "train rank-hmm train.txt --valid valid.txt --minutes 10 --out lm.safetensors",
        "train hmm sensors.csv --sequence-column run --out model.safetensors",
        "train rank-pcfg --help")
    {
        new TrainRankHmm(terminal),
        new TrainRankPcfg(terminal),
        new TrainSimplePcfg(terminal),
        new TrainNeuralPcfg(terminal),
        new TrainLowRankPcfg(terminal),
        new TrainBlockHmm(terminal),
        new TrainNeuralHmm(terminal),
        new TrainLowRankHmm(terminal),
        new TrainLowRankHsmm(terminal),
        new TrainHmm(terminal),
        new TrainHsmm(terminal),
        new TrainHhmm(terminal),
        new TrainDenseHmm(terminal),
        new TrainCrfVae(terminal),
        new TrainMixture(terminal),
        new TrainDpMixture(terminal),
        new TrainLda(terminal),
        new TrainHdpTopics(terminal),
        new TrainHdpHmm(terminal),
        new TrainAligner(terminal),
        new TrainPlainPcfg(terminal),
        new TrainLatentPcfg(terminal),
        new TrainHdpPcfg(terminal),
        new TrainLveg(terminal),
        new TrainTsg(terminal),
        new TrainDmv(terminal),
        new TrainNeuralDmv(terminal),
        new TrainTsgDmv(terminal),
        new TrainMfa(terminal),
        new TrainLds(terminal),
        new TrainDag(terminal),
    };

    private sealed class TrainRankHmm : TrainTextCommand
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

    private abstract class TrainPcfg : TrainTextCommand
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

    private sealed class TrainRankPcfg : TrainPcfg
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

    private sealed class TrainSimplePcfg(Terminal terminal)
        : TrainPcfg(terminal, SimplePcfg.KindName, "A grammar whose left and right children are independent.")
    {
        protected override TrainingResult<Model> Train(
            ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation)
        {
            SimplePcfgOptions options = WithSymbols(new SimplePcfgOptions(), parsed);
            return Widen(SimplePcfg.Train(corpus, options, progress, cancellation));
        }
    }

    private sealed class TrainNeuralPcfg(Terminal terminal)
        : TrainPcfg(terminal, NeuralPcfg.KindName, "A small grammar with a probability for every rule.")
    {
        protected override TrainingResult<Model> Train(
            ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
            Widen(NeuralPcfg.Train(corpus, WithSymbols(new NeuralPcfgOptions(), parsed), progress, cancellation));
    }

    private sealed class TrainLowRankPcfg : TrainPcfg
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
}
