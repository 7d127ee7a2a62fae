using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Charts;

/// <summary>
/// Rank-space inside-outside over a batch (Yang, Liu and Tu 2022, §4.2); a reusable workspace for one thread.
/// <code>
/// inside[i,j] = Σ_k left[i,k] ⊙ right[k,j]      (left | right)[i,j] = inside[i,j] · lift      Z = root · inside[0,n]
/// </code>
/// Each cell is scaled by a power of two, which is exact and makes a split's weight a shift, not an exponential. The
/// outside pass is the gradient of log Z; each cell gathers from its parents, so no two threads write one row.
/// </summary>
internal sealed class InsideOutside
{
    /// <summary>The longest sentence. Time grows with the cube of the length.</summary>
    public const int MaxLength = 2000;

    // The exponent of a cell that is all zeros: lower than any other, and safe to add.
    private const int Impossible = int.MinValue / 4;

    // Splits that weigh less than 2^-120, which is under Tiny, are dropped.
    private const int Negligible = -120;

    private readonly Kernels<float> kernels = Kernels<float>.Best;
    private readonly Arena<float> memory = new();
    private readonly ChartLayout layout = new();
    private FrozenMap<float>? guard;
    private bool keepsCells;
    private int rank;
    private int[] exponents = [];
    private float[] errors = [];
    private float[] spanWeights = [];
    private float[] rootMasses = [];
    private bool[] doubtful = [];
    private float[] ones = [];
    private Matrix<float> root;
    private Matrix<float> words;
    private Matrix<float> inside;
    private Matrix<float> middles;
    private Matrix<float> children;
    private Matrix<float> insideGradients;
    private Matrix<float> middleGradients;
    private Matrix<float> childGradients;

    /// <summary>Weights for the phrases of every later batch, or null for the grammar alone.</summary>
    public ISpanWeights? Weights { get; set; }

    /// <summary>The uses of the lift. Valid after <see cref="Outside"/>.</summary>
    public MapTrace<float> Trace => new(
        inside, middles, middleGradients, childGradients.SliceRows(Batch.Tokens, inside.Rows));

    private SequenceBatch Batch => layout.Batch;

    /// <summary>The memory that both passes over so many spans take.</summary>
    public static MemoryDemand Demand(double spans, double rank, double middle) =>
        MemoryDemand.Floats(spans, (2 * rank) + 3, 3) + MemoryDemand.Floats(spans, middle, 2);

    /// <summary>Minus infinity for a sentence of one word, which has no binary tree.</summary>
    public double LogLikelihood(int sentence) => rootMasses[sentence] > 0
        ? Math.Log(rootMasses[sentence]) + (exponents[layout.Cell(sentence, 0, Batch.Length(sentence))] * Math.Log(2))
        : double.NegativeInfinity;

    /// <summary>Whether underflow may have changed the sentence's results, so that <see cref="LogChart"/> is needed.</summary>
    public bool IsDoubtful(int sentence) => doubtful[sentence];

    /// <summary>The posterior probability that a span of two or more words is a constituent.</summary>
    public float Marginal(int sentence, int start, int width)
    {
        int phrase = layout.Cell(sentence, start, width) - Batch.Tokens;
        return kernels.Dot(inside[phrase], insideGradients[phrase]);
    }

    /// <summary>A phrase's inside vector over ranks, up to a factor.</summary>
    public ReadOnlySpan<float> InsideOf(int sentence, int start, int width) =>
        inside[layout.Cell(sentence, start, width) - Batch.Tokens];

    /// <summary>A span's outside vector over its parent's rank, as left child and then as right, up to a factor.</summary>
    public ReadOnlySpan<float> OutsideOf(int sentence, int start, int width) =>
        childGradients[layout.Cell(sentence, start, width)];

    /// <summary>Computes the log-likelihood of each sentence.</summary>
    /// <param name="batch">Symbols that are rows of <paramref name="wordVectors"/>.</param>
    /// <param name="rootWeights">1 × r: p(rank of the top rule).</param>
    /// <param name="lift">r → 2r: from a rule's rank to its parent rule's rank, as left and as right child.</param>
    /// <param name="wordVectors">symbols × 2r: p(word | parent rule's rank), as left and as right child.</param>
    /// <param name="keepCells">Whether <see cref="Outside"/> will follow.</param>
    /// <param name="underflowGuard">The lift's bounds, if <see cref="IsDoubtful"/> is wanted.</param>
    public void Inside(
        SequenceBatch batch,
        Matrix<float> rootWeights,
        LinearMap<float> lift,
        Matrix<float> wordVectors,
        bool keepCells,
        FrozenMap<float>? underflowGuard = null)
    {
        (root, words, rank, keepsCells, guard) = (rootWeights, wordVectors, rootWeights.Columns, keepCells, underflowGuard);
        LayOut(batch, lift.Middle);
        Workers.ForRows(batch.Tokens, 2 * rank, this, static (chart, cell) => chart.FillWord(cell));
        for (int width = 2; width <= batch.Longest; width++)
        {
            Workers.ForRows(layout.Count(width), (long)width * rank, (chart: this, width), static (job, index) =>
                job.chart.SumSplits(job.width, index));
            int count = layout.CountWithParents(width);
            int phrase = FirstPhrase(width);
            Matrix<float> lifted = children.SliceRows(layout.First(width), count);
            lift.Apply(inside.SliceRows(phrase, count), middles.SliceRows(phrase, count), lifted);
            for (int index = 0; guard is not null && index < count; index++)
            {
                int cell = layout.First(width) + index;
                doubtful[layout.Locate(cell, width).Sentence] |= !guard.DrownsOut(errors[cell], lifted[index]);
            }
        }
    }

    /// <summary>Computes the gradient of each log-likelihood with respect to every cell. An impossible one gets zeros.</summary>
    /// <param name="transposed">The transpose of the lift.</param>
    public void Outside(LinearMap<float> transposed)
    {
        insideGradients = memory.Take(inside.Rows, rank);
        middleGradients = memory.Take(inside.Rows, middles.Columns);
        childGradients = memory.Take(layout.Cells, 2 * rank);
        for (int width = Batch.Longest; width >= 1; width--)
        {
            long cost = (long)(Batch.Longest - width + 1) * rank;
            Workers.ForRows(layout.Count(width), cost, (chart: this, width), static (job, index) =>
                job.chart.GatherFromParents(job.width, index));
            if (width > 1)
            {
                int count = layout.CountWithParents(width);
                transposed.Apply(
                    childGradients.SliceRows(layout.First(width), count),
                    middleGradients.SliceRows(FirstPhrase(width), count),
                    insideGradients.SliceRows(FirstPhrase(width), count));
            }
        }
    }

    /// <summary>Adds the gradient of the total log-likelihood with respect to the root weights.</summary>
    public void AddRootGradient(Span<float> gradient)
    {
        for (int sentence = 0; sentence < Batch.Count; sentence++)
        {
            if (rootMasses[sentence] > 0)
            {
                ReadOnlySpan<float> top = InsideOf(sentence, 0, Batch.Length(sentence));
                TensorPrimitives.MultiplyAdd(top, 1 / rootMasses[sentence], gradient, gradient);
            }
        }
    }

    /// <summary>Adds the gradient of the total log-likelihood with respect to the word vectors.</summary>
    public void AddWordGradient(Matrix<float> gradient) =>
        childGradients.SliceRows(0, Batch.Tokens).ScatterAddTo(Batch.Symbols, gradient);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float PowerOfTwo(int exponent) => BitConverter.Int32BitsToSingle((exponent + 127) << 23);

    private int FirstPhrase(int width) => keepsCells ? layout.First(width) - Batch.Tokens : 0;

    private void LayOut(SequenceBatch batch, int middle)
    {
        layout.Set(batch);
        int phrases = keepsCells ? layout.Cells - batch.Tokens : batch.Tokens;
        Buffers.Reserve(ref exponents, layout.Cells);
        Buffers.Reserve(ref errors, layout.Cells);
        Buffers.Reserve(ref spanWeights, layout.Cells);
        Buffers.Reserve(ref rootMasses, batch.Count).Clear();
        Buffers.Reserve(ref doubtful, batch.Count).Clear();
        Buffers.Reserve(ref ones, 2 * rank).Fill(1);
        memory.Reset();
        children = memory.Take(layout.Cells, 2 * rank);
        inside = memory.Take(phrases, rank);
        middles = memory.Take(phrases, middle);
    }

    private void FillWord(int cell)
    {
        Span<float> vector = children[cell];
        words[Batch.Symbols.Span[cell]].CopyTo(vector);
        if (guard is not null && kernels.AnyBelow(vector, Kernels<float>.Tiny, ones))
        {
            doubtful[layout.Locate(cell, 1).Sentence] = true;
        }

        exponents[cell] = Normalise(vector);
    }

    /// <summary>Scales a vector to a sum in [1/2, 1), and returns the exponent that was taken out.</summary>
    private int Normalise(Span<float> vector)
    {
        float mass = kernels.Sum(vector);
        if (mass < Kernels<float>.Tiny)
        {
            vector.Clear();
            return Impossible;
        }

        int exponent = (BitConverter.SingleToInt32Bits(mass) >> 23) - 126;
        kernels.Scale(vector, PowerOfTwo(-exponent));
        return exponent;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SumSplits(int width, int index)
    {
        int cell = layout.First(width) + index;
        (int sentence, int start) = layout.Locate(cell, width);
        Span<ProductTerm<float>> terms = stackalloc ProductTerm<float>[width - 1];
        int top = Impossible;
        for (int split = 1; split < width; split++)
        {
            int left = layout.Cell(sentence, start, split);
            int right = layout.Cell(sentence, start + split, width - split);
            terms[split - 1] = new(left, right, 0);
            top = Math.Max(top, exponents[left] + exponents[right]);
        }

        foreach (ref ProductTerm<float> term in terms)
        {
            term = new(term.X, term.Y, Weight(exponents[term.X] + exponents[term.Y] - top));
        }

        Span<float> sum = inside[FirstPhrase(width) + index];
        kernels.SumProducts(terms, children.SliceColumns(0, rank), children.SliceColumns(rank, rank), sum);
        spanWeights[cell] = width < Batch.Length(sentence) ? Weights?.Of(Batch, sentence, start, width) ?? 1 : 1;
        if (spanWeights[cell] != 1)
        {
            kernels.Scale(sum, spanWeights[cell]);
        }

        int exponent = Normalise(sum);
        exponents[cell] = exponent == Impossible ? Impossible : top + exponent;
        errors[cell] = exponent == Impossible ? 1 : width * Kernels<float>.Tiny * PowerOfTwo(-exponent);
        if (width == Batch.Length(sentence))
        {
            float mass = kernels.Dot(root[0], sum);
            rootMasses[sentence] = mass >= Kernels<float>.Tiny ? mass : 0;
            doubtful[sentence] |= mass < guard?.LeastAccurate(errors[cell]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void GatherFromParents(int width, int index)
    {
        int cell = layout.First(width) + index;
        (int sentence, int start) = layout.Locate(cell, width);
        int after = Batch.Length(sentence) - start - width;
        Span<ProductTerm<float>> terms = stackalloc ProductTerm<float>[Math.Max(start, after)];
        Span<float> gradient = childGradients[cell];

        // A word's gradient is taken with respect to its vector before scaling.
        int own = width == 1 ? 0 : exponents[cell];
        for (int extra = 1; extra <= after; extra++)
        {
            int sibling = layout.Cell(sentence, start + width, extra);
            terms[extra - 1] = ParentTerm(layout.Cell(sentence, start, width + extra), sibling, own);
        }

        kernels.SumProducts(terms[..after], insideGradients, children.SliceColumns(rank, rank), gradient[..rank]);
        for (int extra = 1; extra <= start; extra++)
        {
            int sibling = layout.Cell(sentence, start - extra, extra);
            terms[extra - 1] = ParentTerm(layout.Cell(sentence, start - extra, width + extra), sibling, own);
        }

        kernels.SumProducts(terms[..start], insideGradients, children.SliceColumns(0, rank), gradient[rank..]);
        if (width > 1 && width == Batch.Length(sentence))
        {
            StartOutside(sentence, cell - Batch.Tokens);
        }
    }

    private void StartOutside(int sentence, int phrase)
    {
        root[0].CopyTo(insideGradients[phrase]);
        kernels.Scale(insideGradients[phrase], rootMasses[sentence] > 0 ? 1 / rootMasses[sentence] : 0);
        middles[phrase].Clear();
        middleGradients[phrase].Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ProductTerm<float> ParentTerm(int parent, int sibling, int ownExponent)
    {
        float weight = exponents[parent] == Impossible ? 0 : Weight(ownExponent + exponents[sibling] - exponents[parent]);
        return new(parent - Batch.Tokens, sibling, weight * spanWeights[parent]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Weight(int exponent) => exponent < Negligible ? 0 : PowerOfTwo(Math.Min(exponent, 127));
}
