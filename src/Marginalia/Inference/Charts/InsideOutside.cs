using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Charts;

/// <summary>
/// Inside-outside over a batch; a reusable workspace for one thread. A subclass says how two children are joined:
/// <code>
/// inside[i,j] = Σ_k join(child[i,k], child[k,j])      child[i,j] = inside[i,j] · lift      Z = root · inside[0,n]
/// </code>
/// Each cell is scaled by a power of two, which is exact and makes a split's weight a shift, not an exponential. The
/// outside pass is the gradient of log Z.
/// </summary>
internal abstract class InsideOutside
{
    /// <summary>The longest sentence. Time grows with the cube of the length.</summary>
    public const int MaxLength = 2000;

    // The exponent of a cell that is all zeros: lower than any other, and safe to add.
    private const int Impossible = int.MinValue / 4;

    // Splits that weigh less than 2^-120, which is under Tiny, are dropped.
    private const int Negligible = -120;

    private readonly Kernels<float> kernels = Kernels<float>.Best;
    private readonly Arena<float> memory = new();
    private FrozenMap<float>? guard;
    private bool keepsCells;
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
    private Matrix<float> middleGradients;

    /// <summary>Weights for the phrases of every later batch, or null for the grammar alone.</summary>
    public ISpanWeights? Weights { get; set; }

    /// <summary>The uses of the lift. Valid after <see cref="Outside"/>.</summary>
    public MapTrace<float> Trace => new(
        inside, middles, middleGradients, ChildGradients.SliceRows(Batch.Tokens, inside.Rows));

    protected ChartLayout Layout { get; } = new();

    protected SequenceBatch Batch => Layout.Batch;

    protected int InsideSize => root.Columns;

    /// <summary>The size of a phrase's vector as a child.</summary>
    protected abstract int ChildSize { get; }

    /// <summary>cells × <see cref="ChildSize"/>.</summary>
    protected Matrix<float> Children { get; private set; }

    /// <summary>The tokens' vectors. If they have the phrases' size, they are the first rows of the children.</summary>
    protected Matrix<float> Leaves { get; private set; }

    protected Matrix<float> ChildGradients { get; private set; }

    protected Matrix<float> LeafGradients { get; private set; }

    /// <summary>phrases × <see cref="InsideSize"/>.</summary>
    protected Matrix<float> InsideGradients { get; private set; }

    /// <summary>Minus infinity for a sentence of one word, which has no binary tree.</summary>
    public double LogLikelihood(int sentence) => rootMasses[sentence] > 0
        ? Math.Log(rootMasses[sentence]) + (exponents[Layout.Cell(sentence, 0, Batch.Length(sentence))] * Math.Log(2))
        : double.NegativeInfinity;

    /// <summary>Whether underflow may have changed the sentence's results, so that <see cref="LogChart"/> is needed.</summary>
    public bool IsDoubtful(int sentence) => doubtful[sentence];

    /// <summary>The posterior probability that a span of two or more words is a constituent.</summary>
    public float Marginal(int sentence, int start, int width)
    {
        int phrase = Layout.Cell(sentence, start, width) - Batch.Tokens;
        return kernels.Dot(inside[phrase], InsideGradients[phrase]);
    }

    /// <summary>A phrase's inside vector, up to a factor.</summary>
    public ReadOnlySpan<float> InsideOf(int sentence, int start, int width) =>
        inside[Layout.Cell(sentence, start, width) - Batch.Tokens];

    /// <summary>The gradient of a span's vector as a child, up to a factor.</summary>
    public ReadOnlySpan<float> OutsideOf(int sentence, int start, int width) =>
        (width == 1 ? LeafGradients : ChildGradients)[Layout.Cell(sentence, start, width)];

    /// <summary>Computes the log-likelihood of each sentence.</summary>
    /// <param name="batch">Symbols that are rows of <paramref name="wordVectors"/>.</param>
    /// <param name="rootWeights">One row: the weight of each entry of the whole sentence's inside vector.</param>
    /// <param name="lift">From a phrase's inside vector to its vector as a child.</param>
    /// <param name="wordVectors">Each symbol's vector as a child.</param>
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
        (root, words, keepsCells, guard) = (rootWeights, wordVectors, keepCells, underflowGuard);
        LayOut(batch, lift.Middle);
        Workers.ForRows(batch.Tokens, words.Columns, this, static (chart, cell) => chart.FillWord(cell));
        for (int width = 2; width <= batch.Longest; width++)
        {
            Workers.ForRows(Layout.Count(width), (long)width * InsideSize, (chart: this, width), static (job, index) =>
                job.chart.SumSplits(job.width, index));
            int count = Layout.CountWithParents(width);
            int phrase = FirstPhrase(width);
            Matrix<float> lifted = Children.SliceRows(Layout.First(width), count);
            lift.Apply(inside.SliceRows(phrase, count), middles.SliceRows(phrase, count), lifted);
            for (int index = 0; guard is not null && index < count; index++)
            {
                int cell = Layout.First(width) + index;
                doubtful[Layout.Locate(cell, width).Sentence] |= !guard.DrownsOut(errors[cell], lifted[index]);
            }
        }
    }

    /// <summary>Computes the gradient of each log-likelihood with respect to every cell. An impossible one gets zeros.</summary>
    /// <param name="transposed">The transpose of the lift.</param>
    public void Outside(LinearMap<float> transposed)
    {
        InsideGradients = memory.Take(inside.Rows, InsideSize);
        middleGradients = memory.Take(inside.Rows, middles.Columns);
        ChildGradients = memory.Take(Layout.Cells, ChildSize);
        LeafGradients = LeavesOf(ChildGradients);
        for (int width = Batch.Longest; width >= 1; width--)
        {
            CollectGradients(width);
            if (width > 1)
            {
                int count = Layout.CountWithParents(width);
                for (int index = count; index < Layout.Count(width); index++)
                {
                    StartOutside(Layout.First(width) + index, width);
                }

                transposed.Apply(
                    ChildGradients.SliceRows(Layout.First(width), count),
                    middleGradients.SliceRows(FirstPhrase(width), count),
                    InsideGradients.SliceRows(FirstPhrase(width), count));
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
    public void AddWordGradient(Matrix<float> gradient) => LeafGradients.ScatterAddTo(Batch.Symbols, gradient);

    /// <summary>Writes a phrase's inside vector to a row, from each split's left cell, right cell and weight.</summary>
    protected abstract void Join(ReadOnlySpan<ProductTerm<float>> splits, Matrix<float> sums, int row);

    /// <summary>Completes the gradients of the children of one width. Those of all wider insides are known.</summary>
    protected abstract void CollectGradients(int width);

    /// <summary>A parent's row of the inside gradients, the sibling's cell, and their weight in a child's gradient.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected ProductTerm<float> ParentTerm(int parent, int sibling, int child)
    {
        // A word's gradient is taken with respect to its vector before scaling.
        int own = child < Batch.Tokens ? 0 : exponents[child];
        float weight = exponents[parent] == Impossible ? 0 : Weight(own + exponents[sibling] - exponents[parent]);
        return new(parent - Batch.Tokens, sibling, weight * spanWeights[parent]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float PowerOfTwo(int exponent) => BitConverter.Int32BitsToSingle((exponent + 127) << 23);

    private int FirstPhrase(int width) => keepsCells ? Layout.First(width) - Batch.Tokens : 0;

    private void LayOut(SequenceBatch batch, int middle)
    {
        Layout.Set(batch);
        int phrases = keepsCells ? Layout.Cells - batch.Tokens : batch.Tokens;
        Buffers.Reserve(ref exponents, Layout.Cells);
        Buffers.Reserve(ref errors, Layout.Cells);
        Buffers.Reserve(ref spanWeights, Layout.Cells);
        Buffers.Reserve(ref rootMasses, batch.Count).Clear();
        Buffers.Reserve(ref doubtful, batch.Count).Clear();
        Buffers.Reserve(ref ones, words.Columns).Fill(1);
        memory.Reset();
        Children = memory.Take(Layout.Cells, ChildSize);
        Leaves = LeavesOf(Children);
        inside = memory.Take(phrases, InsideSize);
        middles = memory.Take(phrases, middle);
    }

    private void FillWord(int cell)
    {
        Span<float> vector = Leaves[cell];
        words[Batch.Symbols.Span[cell]].CopyTo(vector);
        if (guard is not null && kernels.AnyBelow(vector, Kernels<float>.Tiny, ones))
        {
            doubtful[Layout.Locate(cell, 1).Sentence] = true;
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
        int cell = Layout.First(width) + index;
        (int sentence, int start) = Layout.Locate(cell, width);
        Span<ProductTerm<float>> terms = stackalloc ProductTerm<float>[width - 1];
        int top = Impossible;
        for (int split = 1; split < width; split++)
        {
            int left = Layout.Cell(sentence, start, split);
            int right = Layout.Cell(sentence, start + split, width - split);
            terms[split - 1] = new(left, right, 0);
            top = Math.Max(top, exponents[left] + exponents[right]);
        }

        foreach (ref ProductTerm<float> term in terms)
        {
            term = new(term.X, term.Y, Weight(exponents[term.X] + exponents[term.Y] - top));
        }

        Span<float> sum = inside[FirstPhrase(width) + index];
        Join(terms, inside, FirstPhrase(width) + index);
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

    private void StartOutside(int cell, int width)
    {
        int phrase = cell - Batch.Tokens;
        float mass = rootMasses[Layout.Locate(cell, width).Sentence];
        root[0].CopyTo(InsideGradients[phrase]);
        kernels.Scale(InsideGradients[phrase], mass > 0 ? 1 / mass : 0);
        middles[phrase].Clear();
        middleGradients[phrase].Clear();
    }

    private Matrix<float> LeavesOf(Matrix<float> cells) =>
        words.Columns == ChildSize ? cells.SliceRows(0, Batch.Tokens) : memory.Take(Batch.Tokens, words.Columns);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Weight(int exponent) => exponent < Negligible ? 0 : PowerOfTwo(Math.Min(exponent, 127));
}
