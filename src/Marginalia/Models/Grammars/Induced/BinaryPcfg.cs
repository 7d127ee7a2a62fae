using Marginalia.Evaluation;
using Marginalia.Inference.Charts;
using Marginalia.Models.Common;
using Marginalia.Models.Grammars;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>
/// A grammar whose nonterminals rewrite as two symbols, and preterminals as a word. It derives two or more words.
/// </summary>
public abstract class BinaryPcfg : TextModel, IParser
{
    private readonly Lazy<PcfgQueries> queries;

    private protected BinaryPcfg(ModelFile file, Func<int, IPcfgTables> readForWords)
        : base(file)
    {
        Tables = Words.End is null
            ? readForWords(Words.Count)
            : throw file.Error("A grammar has no end word. Remove 'end', or make it null.");
        queries = new(() => new PcfgQueries(Tables));
    }

    /// <summary>The number of symbols that rewrite as two symbols.</summary>
    public int Nonterminals => Tables.Root.Columns;

    /// <summary>The number of symbols that rewrite as a word.</summary>
    public int Preterminals => Tables.Emission.Rows;

    internal override IEnumerable<(string Name, int Value)> Sizes =>
        [("nonterminals", Nonterminals), ("preterminals", Preterminals)];

    private protected IPcfgTables Tables { get; }

    private protected override int FewestWords => 2;

    private protected override int MostWords => InsideOutside.MaxLength;

    /// <inheritdoc/>
    public Tree Parse(string sentence)
    {
        ArgumentNullException.ThrowIfNull(sentence);
        return ParseAll(Corpus.FromLines(sentence))[0] ?? throw new InputException("The sentence is empty. Give a word.");
    }

    /// <inheritdoc/>
    public IReadOnlyList<Tree?> ParseAll(
        Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        Tree Build(int item, ISentenceChart? chart) =>
            chart is null ? TreeBuilder.Unlabelled(corpus[item]) : TreeBuilder.Labelled(corpus[item], chart);

        return TreeBuilder.WithSingleWords(EachChart(corpus, options, Build, cancellationToken), corpus);
    }

    /// <inheritdoc/>
    public IReadOnlyList<double[,]?> SpanMarginals(
        Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default) =>
        EachChart(corpus, options, (_, chart) => chart?.Marginals(), cancellationToken);

    /// <inheritdoc/>
    public BracketScore Evaluate(
        Treebank gold, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(gold);
        static IEnumerable<(int, int)> BestSpans(int length, ISentenceChart? chart) => MinimumRisk
            .BestTree(chart?.Marginals() ?? TreeBuilder.NoMarginals(length))
            .Select(branch => (branch.Start, branch.End));

        return BracketEvaluation.Run(gold, corpus => EachChart(
            corpus, options, (item, chart) => BestSpans(corpus.Tokens(item).Length, chart), cancellationToken));
    }

    private protected override void ScoreItems(TextQuery query, double?[] logLikelihoods) =>
        queries.Value.Score(query, logLikelihoods);

    private protected override bool TryDraw(ref RandomStream random, int maxLength, List<int> words)
    {
        // Every pending symbol yields at least one word.
        var pending = new Stack<int>([random.NextIndex<float>(Tables.Root[0])]);
        while (words.Count + pending.Count <= maxLength && pending.TryPop(out int symbol))
        {
            if (symbol >= Nonterminals)
            {
                words.Add(random.NextIndex<float>(Tables.Emission[symbol - Nonterminals]));
                continue;
            }

            (int left, int right) = Tables.DrawChildren(symbol, ref random);
            pending.Push(right);
            pending.Push(left);
        }

        return pending.Count == 0;
    }

    /// <summary>Reads each sentence's chart, which is null if the grammar cannot derive the sentence.</summary>
    private TResult?[] EachChart<TResult>(
        Corpus corpus, QueryOptions? options, Func<int, ISentenceChart?, TResult?> read, CancellationToken cancellation)
        where TResult : class
    {
        using Workers.Scope threads = Workers.Limit(options?.Threads);
        TextQuery query = Ask(corpus, options, cancellation);
        var results = new TResult?[corpus.Count];
        queries.Value.VisitCharts(query, (item, chart) => results[item] = read(item, chart));
        return results;
    }
}
