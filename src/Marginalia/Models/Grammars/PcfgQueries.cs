using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>Runs the chart over a query's sentences, and again in log space where it is doubtful. Thread-safe.</summary>
internal sealed class PcfgQueries(PcfgTables tables)
{
    private readonly RankSpaceGrammar grammar = new(tables);
    private SymbolTables? symbols;

    // A small lift stays in cache beside a small batch's chart. A large one needs more rows to pay for reading it.
    private BatchRule Batches => new(LengthGrouping.Similar, Tokens: Math.Clamp(tables.Rank / 3, 64, 384));

    public void Score(TextQuery query, double?[] logLikelihoods) => Run(query, keepCells: false, (chart, batch, sentence) =>
        logLikelihoods[batch.ItemOf(sentence)] = chart.IsDoubtful(sentence)
            ? InLogs(query, batch, sentence).LogLikelihood
            : chart.LogLikelihood(sentence));

    /// <summary>Shows each sentence's finished chart to the visitor, or null if the sentence is impossible.</summary>
    public void VisitCharts(TextQuery query, Action<int, ISentenceChart?> visit)
    {
        SymbolTables labels = LazyInitializer.EnsureInitialized(ref symbols, () => new SymbolTables(grammar));
        Run(query, keepCells: true, (chart, batch, sentence) =>
        {
            int[] words = batch[sentence].ToArray();
            if (!chart.IsDoubtful(sentence))
            {
                visit(batch.ItemOf(sentence), new ScaledSentenceChart(labels, chart, sentence, words));
                return;
            }

            LogChart logs = InLogs(query, batch, sentence);
            bool possible = logs.LogLikelihood > double.NegativeInfinity;
            visit(batch.ItemOf(sentence), possible ? new LogSentenceChart(grammar, logs, words) : null);
        });
    }

    private static double Spans(double length) => length * (length + 1) / 2;

    private void Run(TextQuery query, bool keepCells, Action<InsideOutside, SequenceBatch, int> read)
    {
        Matrix<float> words = grammar.WordVectors(query.Corpus.CountWords(query.Items));
        query.ForEachBatch<InsideOutside>(
            Batches,
            length => InsideOutside.Demand(Spans(length), tables.Rank, grammar.Lift.Forward.Middle),
            (chart, batch) =>
            {
                chart.Inside(batch, grammar.Root, grammar.Lift.Forward, words, keepCells, grammar.Lift);
                if (keepCells)
                {
                    chart.Outside(grammar.Lift.Backward);
                }

                for (int sentence = 0; sentence < batch.Count; sentence++)
                {
                    read(chart, batch, sentence);
                }
            });
    }

    private LogChart InLogs(TextQuery query, SequenceBatch batch, int sentence)
    {
        query.Corpus.RequireMemory(batch.ItemOf(sentence), LogChart.Demand(Spans(batch.Length(sentence)), tables.Rank));
        return new LogChart(grammar.LogRoot, grammar.Lift, Array.ConvertAll(batch[sentence].ToArray(), grammar.LogWordVector));
    }
}
