using Marginalia.Inference.Charts;
using Marginalia.Models.Common;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>Runs the chart over a query's sentences, and again in log space where it is doubtful. Thread-safe.</summary>
internal sealed class PcfgQueries(IPcfgTables tables)
{
    private readonly ChartGrammar grammar = tables.ToChartGrammar();
    private SymbolMaps? symbols;

    public void Score(TextQuery query, double?[] logLikelihoods) => Run(query, keepCells: false, (chart, item, sentence) =>
        logLikelihoods[item] = chart.IsDoubtful(sentence) ? InLogs(query, item).LogLikelihood : chart.LogLikelihood(sentence));

    /// <summary>Shows each sentence's finished chart to the visitor, or null if the sentence is impossible.</summary>
    public void VisitCharts(TextQuery query, Action<int, ISentenceChart?> visit)
    {
        SymbolMaps labels = LazyInitializer.EnsureInitialized(ref symbols, grammar.PackSymbolMaps);
        Run(query, keepCells: true, (chart, item, sentence) =>
        {
            if (!chart.IsDoubtful(sentence))
            {
                visit(item, new ScaledSentenceChart(grammar, labels, chart, sentence, query.WordsOf(item)));
                return;
            }

            LogChart logs = InLogs(query, item);
            bool possible = logs.LogLikelihood > double.NegativeInfinity;
            visit(item, possible ? new LogSentenceChart(grammar.InRankSpace, logs, query.WordsOf(item)) : null);
        });
    }

    private static double Spans(double length) => length * (length + 1) / 2;

    private void Run(TextQuery query, bool keepCells, Action<InsideOutside, int, int> read)
    {
        grammar.Expect(query.Corpus.CountWords(query.Items));
        query.ForEachBatch<Workspace>(grammar.Batches, length => grammar.Demand(Spans(length), length), (workspace, batch) =>
        {
            InsideOutside chart = workspace.Chart ??= grammar.NewChart();
            Matrix<float> words = grammar.WordVectors(batch, workspace.Memory);
            chart.Inside(batch, grammar.Root, grammar.Lift.Forward, words, keepCells, grammar.Lift);
            if (keepCells)
            {
                chart.Outside(grammar.Lift.Backward);
            }

            for (int sentence = 0; sentence < batch.Count; sentence++)
            {
                read(chart, batch.ItemOf(sentence), sentence);
            }
        });
    }

    private LogChart InLogs(TextQuery query, int item)
    {
        RankSpaceGrammar ranked = grammar.InRankSpace;
        query.Corpus.RequireMemory(item, LogChart.Demand(Spans(query.Corpus.Length(item)), ranked.Tables.Rank));
        return new LogChart(ranked.LogRoot, ranked.Lift, Array.ConvertAll(query.WordsOf(item), ranked.LogWordVector));
    }

    private sealed class Workspace
    {
        public InsideOutside? Chart { get; set; }

        public Arena<float> Memory { get; } = new();
    }
}
