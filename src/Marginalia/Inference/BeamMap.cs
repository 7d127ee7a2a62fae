using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference;

/// <summary>
/// Moves only the likeliest states of each belief, so that a step costs the width of the beam times the states. The belief is
/// cut down in place and normalised again, so every prediction still sums to one. A workspace for one thread.
/// </summary>
internal sealed class BeamMap<T> : IChainMap<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    // For each step from the second on, where its beliefs begin; and for each belief, its survivors and what scaled it.
    private readonly List<int> firstBeliefs = [];
    private readonly List<(int First, int Count, T Scale)> beliefs = [];
    private readonly List<int> survivors = [];
    private MoveRows<T> moves = null!;
    private int width;
    private bool keepsSteps;
    private T[] weights = [];
    private int[] states = [];

    public BeamMap() => Transposed = new Back(this);

    public int Middle => moves.Second?.Onward.Rows ?? 0;

    /// <summary>The way back through the survivors of the last forward pass, whose steps must have been kept.</summary>
    public IChainMap<T> Transposed { get; }

    /// <summary>Gets ready for a forward pass.</summary>
    public BeamMap<T> Begin(MoveRows<T> rows, int beam, bool keepSteps)
    {
        (moves, width, keepsSteps) = (rows, beam, keepSteps);
        firstBeliefs.Clear();
        beliefs.Clear();
        survivors.Clear();
        return this;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(int step, Matrix<T> input, Matrix<T> middle, Matrix<T> output)
    {
        if (!keepsSteps)
        {
            Begin(moves, width, keepSteps: false);
        }

        firstBeliefs.Add(beliefs.Count);
        for (int row = 0; row < input.Rows; row++)
        {
            int count = Cut(input[row]);
            Span<T> sum = moves.Second is null ? output[row] : middle[row];
            sum.Clear();
            Kernels<T>.Best.AddWeightedRows(weights.AsSpan(0, count), states.AsSpan(0, count), moves.First, sum);
        }

        if (moves.Second is var (second, _))
        {
            MatrixProduct.Multiply<T>(middle, second, output);
        }

        for (int row = 0; moves.Sparse is { } sparse && row < input.Rows; row++)
        {
            foreach (int state in SurvivorsOf(firstBeliefs[^1] + row))
            {
                sparse.AddRow(state, input[row, state], output[row]);
            }
        }
    }

    private ReadOnlySpan<int> SurvivorsOf(int belief) =>
        CollectionsMarshal.AsSpan(survivors).Slice(beliefs[belief].First, beliefs[belief].Count);

    /// <summary>Leaves the survivors in the belief, and first in the scratch arrays, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Cut(Span<T> belief)
    {
        Buffers.Reserve(ref weights, belief.Length);
        Buffers.Reserve(ref states, belief.Length);

        // Few states pass a low bar, and it is lowered until enough do.
        int count = 0;
        T bar = Kernels<T>.Best.Peak(belief);
        for (int round = 0; count < width && round <= 4; round++)
        {
            bar = round < 4 ? bar / T.CreateTruncating(64 << (2 * round)) : T.Zero;
            count = Above(belief, bar);
        }

        Span<T> kept = weights.AsSpan(0, KeepLargest(count));
        T scale = kept.IsEmpty ? T.Zero : T.One / TensorPrimitives.Sum<T>(kept);
        TensorPrimitives.Multiply(kept, scale, kept);
        belief.Clear();
        for (int place = 0; place < kept.Length; place++)
        {
            belief[states[place]] = kept[place];
        }

        beliefs.Add((survivors.Count, kept.Length, scale));
        survivors.AddRange(states.AsSpan(0, kept.Length));
        return kept.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Above(ReadOnlySpan<T> belief, T bar)
    {
        int count = 0;
        for (int first = 0; first < belief.Length; first += Vector<T>.Count)
        {
            int end = Math.Min(belief.Length, first + Vector<T>.Count);
            if (end - first == Vector<T>.Count && !Vector.GreaterThanAny(new Vector<T>(belief[first..]), new Vector<T>(bar)))
            {
                continue;
            }

            for (int state = first; state < end; state++)
            {
                (weights[count], states[count]) = (belief[state], state);
                count += belief[state] > bar ? 1 : 0;
            }
        }

        return count;
    }

    /// <summary>Moves the largest of so many candidates to the front, by Hoare's selection, and returns how many stay.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int KeepLargest(int count)
    {
        for ((int first, int end) = (0, count); first < width && width < end;)
        {
            int middle = (first + end) / 2;
            T pivot = weights[middle];
            Swap(middle, end - 1);
            int larger = first;
            for (int place = first; place < end - 1; place++)
            {
                // Equal weights go to each side in turn, so that many of them cannot make this slow.
                bool isLarger = weights[place] > pivot | (weights[place] == pivot & (place & 1) == 0);
                Swap(place, larger);
                larger += isLarger ? 1 : 0;
            }

            Swap(larger, end - 1);
            (first, end) = larger < width ? (larger + 1, end) : (first, larger);
        }

        return Math.Min(count, width);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Swap(int one, int other)
    {
        (weights[one], weights[other]) = (weights[other], weights[one]);
        (states[one], states[other]) = (states[other], states[one]);
    }

    private void ApplyBack(int step, Matrix<T> messages, Matrix<T> middle, Matrix<T> output)
    {
        // A message bears the scaling of its own step's belief, if that was cut for a further step.
        int continuing = step >= firstBeliefs.Count ? 0
            : (step + 1 < firstBeliefs.Count ? firstBeliefs[step + 1] : beliefs.Count) - firstBeliefs[step];
        for (int row = 0; row < continuing; row++)
        {
            Kernels<T>.Best.Scale(messages[row], beliefs[firstBeliefs[step] + row].Scale);
        }

        if (moves.Second is var (_, second) && messages.Rows > 0)
        {
            MatrixProduct.Multiply<T>(messages, second, middle);
        }

        for (int row = 0; row < messages.Rows; row++)
        {
            output[row].Clear();
            foreach (int state in SurvivorsOf(firstBeliefs[step - 1] + row))
            {
                output[row, state] = Kernels<T>.Best.Dot(moves.First[state], moves.Second is null ? messages[row] : middle[row])
                    + (moves.Sparse?.Dot(state, messages[row]) ?? T.Zero);
            }
        }
    }

    private sealed class Back(BeamMap<T> owner) : IChainMap<T>
    {
        public int Middle => owner.Middle;

        public void Apply(int step, Matrix<T> input, Matrix<T> middle, Matrix<T> output) =>
            owner.ApplyBack(step, input, middle, output);
    }
}
