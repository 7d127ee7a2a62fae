using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Steering;

/// <summary>A chain whose tables are in single precision. They are read where they lie, and summed in double precision.</summary>
/// <param name="start">The first state's distribution.</param>
/// <param name="first">The transition, or its first factor.</param>
/// <param name="second">Its second factor, or null.</param>
/// <param name="byWord">words × states.</param>
internal sealed class SingleWordChain(double[] start, Matrix<float> first, Matrix<float>? second, Matrix<float> byWord)
    : IWordChain
{
    private const int Together = 8;

    [ThreadStatic]
    private static Arena<double>? scratch;

    public int States => byWord.Columns;

    public void Start(Span<double> states) => start.CopyTo(states);

    public void MovesFrom(int state, Span<double> states)
    {
        if (second is not { } factor)
        {
            TensorPrimitives.ConvertTruncating<float, double>(first[state], states);
            return;
        }

        Matrix<double> middle = Scratch(1, first.Columns);
        Matrix<double> moves = scratch!.Take(1, States);
        TensorPrimitives.ConvertTruncating<float, double>(first[state], middle[0]);
        WideningProducts.RowTimesMatrix(middle, factor, moves);
        moves[0].CopyTo(states);
    }

    public void EmissionsOf(int state, Span<double> words)
    {
        for (int word = 0; word < words.Length; word++)
        {
            words[word] = byWord[word, state];
        }
    }

    public void Emitting(int word, Span<double> states) =>
        TensorPrimitives.ConvertTruncating<float, double>(byWord[word], states);

    public void Forward(Matrix<double> now, Matrix<double> next)
    {
        Matrix<double> middle = second is null ? next : Scratch(1, first.Columns);
        WideningProducts.RowTimesMatrix(now, first, middle);
        if (second is { } factor)
        {
            WideningProducts.RowTimesMatrix(middle, factor, next);
        }
    }

    public void Backward(Matrix<double> later, Matrix<double> earlier)
    {
        Matrix<double> middle = later;
        if (second is { } factor)
        {
            middle = Scratch(later.Rows, first.Columns);
            WideningProducts.TimesTransposed(later, factor, middle);
        }

        WideningProducts.TimesTransposed(middle, first, earlier);
    }

    public void AddClassMasses(int[] classOfWord, Matrix<double> masses)
    {
        for (int word = 0; word < classOfWord.Length; word++)
        {
            if (classOfWord[word] is >= 0 and int row)
            {
                WideningProducts.AddRows([1], byWord.SliceRows(word, 1), masses[row]);
            }
        }
    }

    public void Weigh(WordSums sums, int count) =>
        Workers.ForRows(Workers.Pieces(count, Together), Together * States, (self: this, sums, count), static (job, group) =>
            job.self.Weigh(job.sums, group * Together, Math.Min(job.count, (group + 1) * Together)));

    private static Matrix<double> Scratch(int rows, int columns)
    {
        scratch ??= new Arena<double>();
        scratch.Reset();
        return scratch.Take(rows, columns);
    }

    /// <summary>Weighs each run of words that share their weights. A short run repeats its last word.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Weigh(WordSums sums, int first, int end)
    {
        Span<int> words = stackalloc int[Together];
        Span<double> dots = stackalloc double[2 * Together];
        for (int run; first < end; first += run)
        {
            run = sums.Rows.AsSpan(first..end).IndexOfAnyExcept(sums.Rows[first]) is > 0 and int other ? other : end - first;
            words.Fill(sums.Words[first + run - 1]);
            sums.Words.AsSpan(first, run).CopyTo(words);
            WideningKernels.Best.DotEightTwice(byWord, words, sums.Weights[sums.Rows[first]], sums.Weights[0], dots);
            dots[..run].CopyTo(sums.Weighted.AsSpan(first));
            dots.Slice(Together, run).CopyTo(sums.Plain.AsSpan(first));
        }
    }
}
