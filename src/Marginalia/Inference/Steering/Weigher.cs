using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Steering;

/// <summary>
/// Moves a belief over hidden states along a text, and weighs the next tokens. Beliefs are logarithms. It holds only scratch
/// space, so it allocates nothing, and serves one thread at a time.
/// </summary>
internal sealed class Weigher
{
    // A sum is accurate if it is this many times the most that its lower bands could add.
    private const double Margin = 1e12;
    private const int NoRow = -1;
    private const int NotLooked = -2;

    private readonly Lookahead ahead;
    private readonly IWordChain chain;
    private readonly WordSums sums;
    private readonly Matrix<double> now;
    private readonly Matrix<double> next;
    private readonly double[] pending;
    private readonly int[] allWords;
    private readonly int[] rowOfPlace;

    // Where each entry of the sums stands among the candidates.
    private readonly int[] places;

    // Row 0 of the weights is the belief. Each other is the belief times the chance of success from one state of the automaton.
    private readonly (int Target, double Unit, bool HasMore)[] rows;
    private readonly int[] rowOfClass;
    private readonly int[] rowEnds;
    private int rowCount;

    public Weigher(Lookahead ahead)
    {
        (this.ahead, chain) = (ahead, ahead.Chain);
        int words = ahead.Wanted.Automaton.ClassOf.Length;
        rows = new (int, double, bool)[1 + ahead.MostEdges];
        Matrix<double> weights = Matrix.Zeros<double>(rows.Length, chain.States);
        sums = new(weights, new int[words], new int[words], new double[words], new double[words]);
        (now, next) = (Matrix.Zeros<double>(1, chain.States), Matrix.Zeros<double>(1, chain.States));
        (pending, places, rowOfClass) = (new double[chain.States], new int[words], new int[ahead.Wanted.Automaton.Classes]);
        (allWords, rowOfPlace, rowEnds) = ([.. Enumerable.Range(0, words)], new int[words], new int[rows.Length + 1]);
    }

    /// <summary>Conditions a belief on its state's having emitted a word. False if none can.</summary>
    public bool Observe(Span<double> belief, int word)
    {
        chain.Emitting(word, pending);
        TensorPrimitives.Log<double>(pending, pending);
        TensorPrimitives.Add(belief, pending, belief);
        double peak = TensorPrimitives.Max<double>(belief);
        TensorPrimitives.Subtract(belief, Math.Max(peak, double.MinValue), belief);
        return double.IsFinite(peak);
    }

    /// <summary>Turns a belief about one step's state into that about the next.</summary>
    public void Predict(Span<double> belief)
    {
        belief.CopyTo(pending);
        for (bool hasMore = true, isFirst = true; hasMore; isFirst = false)
        {
            double unit = Bands.TakeHighest(pending, now[0], out hasMore);
            chain.Forward(now, next);
            Bands.AddImage(next[0], unit, belief, isFirst);
        }
    }

    /// <summary>Gives log p(success | text, token) wherever that is more than minus infinity.</summary>
    /// <param name="belief">Over the state that emits the token.</param>
    /// <param name="length">The tokens of the text.</param>
    /// <param name="state">The automaton's state after them.</param>
    /// <param name="candidates">The tokens, or none for all.</param>
    /// <param name="logWeights">One for each.</param>
    public void Weigh<T>(ReadOnlySpan<double> belief, int length, int state, ReadOnlySpan<int> candidates, Span<T> logWeights)
        where T : IFloatingPointIeee754<T>
    {
        Array.Fill(rowOfClass, NotLooked);
        rowCount = 0;
        belief.CopyTo(pending);
        AddRow(NoRow);

        // Candidates may repeat, and so outnumber the scratch space.
        for (int first = 0; first < logWeights.Length; first += places.Length)
        {
            int size = Math.Min(places.Length, logWeights.Length - first);
            int count = Arrange(belief, length, state, candidates.IsEmpty ? allWords : candidates.Slice(first, size));
            chain.Weigh(sums, count);
            Finish(belief, length, count, logWeights.Slice(first, size));
        }
    }

    /// <summary>Lists the words that can succeed, by row so that their weights stay in the cache, and counts them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Arrange(ReadOnlySpan<double> belief, int length, int state, ReadOnlySpan<int> words)
    {
        Requirements wanted = ahead.Wanted;
        int[] classOf = wanted.Automaton.ClassOf;
        int only = wanted.FixedAt(length);
        Array.Clear(rowEnds);
        for (int place = 0; place < words.Length; place++)
        {
            int word = words[place];
            rowOfPlace[place] = word == wanted.End ? (wanted.IsMet(length, state) ? 0 : NoRow)
                : only != Requirements.Blank && word != only ? NoRow
                : rowOfClass[classOf[word]] is not NotLooked and int known ? known
                : rowOfClass[classOf[word]] = RowOf(belief, length, wanted.Automaton.Next(state, word));
            if (rowOfPlace[place] != NoRow)
            {
                rowEnds[rowOfPlace[place] + 1]++;
            }
        }

        for (int row = 1; row < rowCount; row++)
        {
            rowEnds[row] += rowEnds[row - 1];
        }

        for (int place = 0; place < words.Length; place++)
        {
            if (rowOfPlace[place] is not NoRow and int row)
            {
                int entry = rowEnds[row]++;
                (sums.Words[entry], sums.Rows[entry], places[entry]) = (words[place], row, place);
            }
        }

        return rowEnds[rowCount - 1];
    }

    private int RowOf(ReadOnlySpan<double> belief, int length, int target)
    {
        for (int row = 1; row < rowCount; row++)
        {
            if (rows[row].Target == target)
            {
                return row;
            }
        }

        if (ahead.After(length + 1, target) is not { } success)
        {
            return NoRow;
        }

        TensorPrimitives.Add(belief, success, pending);
        return AddRow(target);
    }

    private int AddRow(int target)
    {
        rows[rowCount] = (target, Bands.TakeHighest(pending, sums.Weights[rowCount], out bool hasMore), hasMore);
        return rowCount++;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Finish<T>(ReadOnlySpan<double> belief, int length, int count, Span<T> logWeights)
        where T : IFloatingPointIeee754<T>
    {
        TensorPrimitives.Log<double>(sums.Weighted.AsSpan(0, count), sums.Weighted);
        TensorPrimitives.Log<double>(sums.Plain.AsSpan(0, count), sums.Plain);
        double leastAccurate = Math.Log(Margin * chain.States);
        for (int entry = 0; entry < count; entry++)
        {
            (int target, double unit, bool hasMore) = rows[sums.Rows[entry]];
            bool isDoubtful =
                (hasMore && sums.Weighted[entry] < leastAccurate) || (rows[0].HasMore && sums.Plain[entry] < leastAccurate);
            double log = isDoubtful
                ? InLogs(belief, sums.Words[entry], target == NoRow ? null : ahead.After(length + 1, target))
                : sums.Weighted[entry] - sums.Plain[entry] + (unit - rows[0].Unit);

            // A token that the model cannot emit here gives 0 / 0.
            logWeights[places[entry]] = double.IsNaN(log) ? T.NegativeInfinity : T.CreateTruncating(Math.Min(0, log));
        }
    }

    private double InLogs(ReadOnlySpan<double> belief, int word, double[]? success)
    {
        Span<double> joint = now[0];
        belief.CopyTo(joint);
        if (!Observe(joint, word))
        {
            return double.NegativeInfinity;
        }

        Span<double> weighted = next[0];
        if (success is null)
        {
            return 0;
        }

        TensorPrimitives.Add(joint, success, weighted);
        return LogSpace.Normalise(weighted) - LogSpace.Normalise(joint);
    }
}
