using System.Numerics.Tensors;
using Marginalia.Inference;
using Marginalia.Inference.Charts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>
/// The posteriors of one possible sentence. A symbol's posterior on a span is its inside weight (parent · inside, or
/// the emission) times its outside weight (outside · sides, or the root).
/// </summary>
internal interface ISentenceChart
{
    /// <summary>[start, end]: the probability that the span is a constituent.</summary>
    double[,] Marginals();

    /// <summary>The most probable preterminal of each word.</summary>
    int[] Preterminals();

    /// <summary>The most probable nonterminal of each span.</summary>
    int[] Nonterminals(IReadOnlyList<Branch> spans);

    static double[,] Tabulate(int length, Func<int, int, double> ofStartAndWidth)
    {
        double[,] marginals = TreeBuilder.NoMarginals(length);
        for (int start = 0; start < length; start++)
        {
            for (int width = 1; start + width <= length; width++)
            {
                bool certain = width == 1 || width == length;
                marginals[start, start + width] = certain ? 1 : Math.Min(1, ofStartAndWidth(start, width));
            }
        }

        return marginals;
    }
}

internal sealed class ScaledSentenceChart(
    ChartGrammar grammar, SymbolMaps symbols, InsideOutside chart, int sentence, int[] words)
    : ISentenceChart
{
    public double[,] Marginals() =>
        ISentenceChart.Tabulate(words.Length, (start, width) => chart.Marginal(sentence, start, width));

    public int[] Preterminals()
    {
        Matrix<float> outside =
            Map(words.Length, word => chart.OutsideOf(sentence, word, 1), symbols.WordOutside, grammar.EmissionByWord.Columns);
        return [.. words.Select((word, place) => BestProduct(grammar.EmissionByWord[word], outside[place]))];
    }

    public int[] Nonterminals(IReadOnlyList<Branch> spans)
    {
        Matrix<float> inside = Map(
            spans.Count,
            i => chart.InsideOf(sentence, spans[i].Start, spans[i].Width),
            symbols.PhraseInside,
            grammar.Top.Columns);
        Matrix<float> outside =
            Map(spans.Count, i =>
                chart.OutsideOf(sentence, spans[i].Start, spans[i].Width), symbols.PhraseOutside, grammar.Top.Columns);
        Matrix<float> root = grammar.Top;
        return [.. spans.Select((span, i) => BestProduct(span.Width == words.Length ? root[0] : outside[i], inside[i]))];
    }

    private static int BestProduct(ReadOnlySpan<float> factor, Span<float> scratch)
    {
        TensorPrimitives.Multiply(factor, scratch, scratch);
        return TensorPrimitives.IndexOfMax<float>(scratch);
    }

    /// <summary>Stacks some vectors and multiplies them by a table, if there is one.</summary>
    private static Matrix<float> Map(int count, Func<int, ReadOnlySpan<float>> vector, LinearMap<float>? table, int symbolCount)
    {
        Matrix<float> vectors = ShortLived(count, vector(0).Length);
        for (int row = 0; row < count; row++)
        {
            vector(row).CopyTo(vectors[row]);
        }

        if (table is null)
        {
            return vectors;
        }

        Matrix<float> mapped = ShortLived(count, symbolCount);
        table.Apply(vectors, ShortLived(count, table.Middle), mapped);
        return mapped;
    }

    private static Matrix<float> ShortLived(int rows, int columns) => new(new float[rows * columns], 0, rows, columns, columns);
}

internal sealed class LogSentenceChart : ISentenceChart
{
    private readonly RankSpaceGrammar grammar;
    private readonly LogChart chart;
    private readonly int[] words;

    public LogSentenceChart(RankSpaceGrammar grammar, LogChart chart, int[] words)
    {
        this.grammar = grammar;
        this.chart = chart;
        this.words = words;
        chart.Outside();
    }

    public double[,] Marginals() => ISentenceChart.Tabulate(words.Length, chart.Marginal);

    public int[] Preterminals() => [.. words.Select((word, place) => BestSum(
        LogSpace.Of<float>(grammar.EmissionByWord[word]),
        LogSpace.Multiply<float>(chart.OutsideOf(place, 1), grammar.WordSides)))];

    public int[] Nonterminals(IReadOnlyList<Branch> spans) => [.. spans.Select(span => BestSum(Inside(span), Outside(span)))];

    private static int BestSum(double[] a, double[] b) => Enumerable.Range(0, a.Length).MaxBy(i => a[i] + b[i]);

    private double[] Inside(Branch span) => grammar.Tables.Parent is { } parent
        ? LogSpace.Multiply(chart.InsideOf(span.Start, span.Width), parent.Transposed)
        : chart.InsideOf(span.Start, span.Width);

    private double[] Outside(Branch span) => span.Width == words.Length
        ? LogSpace.Of<float>(grammar.Tables.Root[0])
        : LogSpace.Multiply<float>(chart.OutsideOf(span.Start, span.Width), grammar.PhraseSides);
}
