using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Models;
using Marginalia.Models.Grammars;
using Marginalia.Models.Grammars.Induction;
using Marginalia.Models.Grammars.Joint;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>
/// A grammar in which a nonterminal draws its two children together, so that it also has likeliest derivations.
/// </summary>
public abstract class JointPcfg : BinaryPcfg
{
    private readonly Lazy<Matrix<double>> logRules;

    private protected JointPcfg(ModelFile file, bool isLowRank)
        : base(file, words => JointTables.Read(file, words, isLowRank)) => logRules = new(() =>
        {
            Matrix<float> rules = Joint.Expanded(0, Nonterminals);
            return Matrix.Of(rules.Columns, rules.Rows, (pair, parent) => Math.Log(rules[parent, pair]));
        });

    private protected JointTables Joint => (JointTables)Tables;

    /// <summary>
    /// Viterbi trees: each sentence's likeliest derivation, with its symbols. Where there is none, the result is that
    /// of <see cref="IParser.ParseAll"/>.
    /// </summary>
    /// <inheritdoc cref="IParser.ParseAll" path="/param|/returns"/>
    public IReadOnlyList<Tree?> ParseViterbi(
        Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        using Workers.Scope threads = Workers.Limit(options?.Threads);
        TextQuery query = Ask(corpus, options, cancellationToken);
        var trees = new Tree?[corpus.Count];
        double[] logRoot = LogSpace.Of<float>(Tables.Root[0]);
        double[] LogWord(int word) =>
            [.. Enumerable.Range(0, Preterminals).Select(symbol => Math.Log(Tables.Emission[symbol, word]))];
        query.ForEachBatch<object>(
            new BatchRule(LengthGrouping.Similar, Sentences: 1),
            length => MemoryDemand.Doubles((double)length * length, Nonterminals + 8),
            (_, batch) =>
            {
                IReadOnlyList<string> words = corpus[batch.ItemOf(0)];
                var chart = new ViterbiChart(logRules.Value, Array.ConvertAll(batch[0].ToArray(), LogWord));
                trees[batch.ItemOf(0)] = chart.Derivation(logRoot) is var (branches, labels, tags)
                    ? TreeBuilder.Labelled(words, branches, labels, tags)
                    : TreeBuilder.Unlabelled(words);
            });
        return TreeBuilder.WithSingleWords(trees, corpus);
    }
}

/// <summary>The neural PCFG of Kim, Dyer and Rush (2019), with a probability of its own for every rule.</summary>
public sealed class NeuralPcfg : JointPcfg
{
    internal const string KindName = "neural-pcfg";

    internal NeuralPcfg(ModelFile file)
        : base(file, isLowRank: false)
    {
    }

    /// <inheritdoc cref="RankPcfg.Train"/>
    public static TrainingResult<NeuralPcfg> Train(
        Corpus corpus,
        NeuralPcfgOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new NeuralPcfgOptions();
        return TextTrainer.Train<NeuralPcfg>(PcfgRecipes.Kind(options), corpus, options, progress, cancellationToken);
    }
}

/// <summary>The grammar of Chiu, Deng and Rush (2021, eq. 7), whose rules with two nonterminals have a low rank.</summary>
public sealed class LowRankPcfg : JointPcfg
{
    internal const string KindName = "lowrank-pcfg";

    internal LowRankPcfg(ModelFile file)
        : base(file, isLowRank: true)
    {
    }

    /// <summary>The rank of the rules with two nonterminals.</summary>
    public int Rank => Joint.LowRank!.Value.Pairs.Rows;

    internal override IEnumerable<(string Name, int Value)> Sizes => [.. base.Sizes, ("rank", Rank)];

    /// <inheritdoc cref="RankPcfg.Train"/>
    public static TrainingResult<LowRankPcfg> Train(
        Corpus corpus,
        LowRankPcfgOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new LowRankPcfgOptions();
        return TextTrainer.Train<LowRankPcfg>(PcfgRecipes.Kind(options), corpus, options, progress, cancellationToken);
    }
}
