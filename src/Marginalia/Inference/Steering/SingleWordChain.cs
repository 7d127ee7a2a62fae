using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Inference.Steering;

/// <summary>A chain whose tables are in single precision. They are read where they lie, and summed in double precision.</summary>
/// <param name="start">The first state's distribution.</param>
/// <param name="first">The transition, or its first factor.</param>
/// <param name="second">Its second factor, or null.</param>
/// <param name="byWord">words × states.</param>
internal sealed class SingleWordChain(double[] start, Matrix<float> first, Matrix<float>? second, Matrix<float> byWord)
    : IWordChain
{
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

    public void Emitting(int word, Span<double> states) => TensorPrimitives.ConvertTruncating<float, double>(byWord[word], states);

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
                WideningProducts.AddScaled(byWord[word], 1, masses[row]);
            }
        }
    }

    public void Weigh(WordSums sums, int count) =>
        Workers.ForRows(Workers.Pieces(count, 4), 4L * States, (byWord, sums, count), static (job, group) =>
        {
            // A last group that is short repeats its last word.
            WordSums sums = job.sums;
            Span<int> words = stackalloc int[4];
            Span<int> rows = stackalloc int[4];
            Span<double> dots = stackalloc double[8];
            int filled = Math.Min(4, job.count - (4 * group));
            for (int member = 0; member < 4; member++)
            {
                int place = (4 * group) + Math.Min(member, filled - 1);
                (words[member], rows[member]) = (sums.Words[place], sums.Rows[place]);
            }

            WideningProducts.DotFourTwice(job.byWord, words, sums.Weights, rows, dots);
            dots[..filled].CopyTo(sums.Weighted.AsSpan(4 * group));
            dots.Slice(4, filled).CopyTo(sums.Plain.AsSpan(4 * group));
        });

    private static Matrix<double> Scratch(int rows, int columns)
    {
        scratch ??= new Arena<double>();
        scratch.Reset();
        return scratch.Take(rows, columns);
    }
}
