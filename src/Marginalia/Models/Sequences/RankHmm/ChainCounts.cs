using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>
/// An HMM's expected counts, and the smoothed tables that they give. As in Kneser and Ney (1995), each count c gives
/// up D · c / (c + 1), and what is given up is shared out by a back-off distribution. The back-off comes from similar
/// states: those that emit the same words. Memory is sized for the final number of states, of which
/// <see cref="Size"/> are in use.
/// </summary>
internal sealed class ChainCounts
{
    private const float Discount = 0.2f;

    // One pseudo-count for each state, so that a state without counts follows its back-off.
    private const float Prior = 1;
    private const float FlatShareOfEmissions = 0.1f;
    private const float FlatShareOfTransitions = 0.05f;
    private const int WordsPerBlock = 256;

    private readonly Matrix<float> size = Matrix.Zeros<float>(1, 1);
    private readonly Matrix<float> emissions;
    private readonly Matrix<float> transitions;
    private readonly Matrix<float> emissionBackOff;
    private readonly Matrix<float> transitionBackOff;

    public ChainCounts(int words, int capacity)
    {
        emissions = Matrix.Zeros<float>(words, capacity);
        emissionBackOff = Matrix.Zeros<float>(words, capacity);
        transitions = Matrix.Zeros<float>(capacity + 1, capacity);
        transitionBackOff = Matrix.Zeros<float>(capacity + 1, capacity);
    }

    public int Capacity => emissions.Columns;

    public int Size
    {
        get => Math.Clamp((int)size[0, 0], 1, Capacity);
        set => size[0, 0] = value;
    }

    /// <summary>words × states.</summary>
    public Matrix<float> Emissions => emissions.SliceColumns(0, Size);

    /// <summary>(1 + states) × states: the start, and then the counts out of each state.</summary>
    public Matrix<float> Transitions => transitions.Slice(0, Size + 1, 0, Size);

    public IReadOnlyList<(string Name, Matrix<float> Values)> State =>
    [
        ("size", size),
        ("emissions", emissions),
        ("transitions", transitions),
        ("emission_back_off", emissionBackOff),
        ("transition_back_off", transitionBackOff),
    ];

    /// <summary>Multiplies every count by a factor.</summary>
    public void Fade(float factor)
    {
        Emissions.Scale(factor);
        Transitions.Scale(factor);
    }

    /// <summary>The start above the transition matrix: (1 + states) × states.</summary>
    public Matrix<float> TransitionTable(Arena<float> memory)
    {
        Matrix<float> table = memory.Take(Size + 1, Size);
        Workers.ForRows(table.Rows, 4L * Size, (counts: Transitions, backOff: transitionBackOff, table), static (job, row) =>
        {
            Span<float> result = job.table[row];
            Kernels<float>.Best.Discount(job.counts[row], Discount, result);
            float total = Kernels<float>.Best.Sum(job.counts[row]) + Prior;
            float spare = Math.Max(Prior, total - Kernels<float>.Best.Sum(result));
            TensorPrimitives.MultiplyAdd(job.backOff[row][..result.Length], spare, result, result);
            Kernels<float>.Best.Scale(result, 1 / total);
        });
        return table;
    }

    /// <summary>p(word | state) for the chosen words: chosen × states.</summary>
    public Matrix<float> EmissionTable(Arena<float> memory, ReadOnlyMemory<int> chosen)
    {
        Matrix<float> sums = SumEmissions(memory);
        Matrix<float> table = memory.Take(chosen.Length, Size);
        Workers.ForRows(table.Rows, 4L * Size, (counts: this, chosen, sums, table), static (job, row) =>
        {
            int word = job.chosen.Span[row];
            Span<float> result = job.table[row];
            Kernels<float>.Best.Discount(job.counts.Emissions[word], Discount, result);
            TensorPrimitives.MultiplyAdd(job.counts.emissionBackOff[word][..result.Length], job.sums[1], result, result);
            TensorPrimitives.Divide(result, job.sums[0], result);
        });
        return table;
    }

    /// <summary>
    /// Recomputes both back-offs through the similarity K[q, q'] = Σ_w p(w | q) p(q' | w). A state backs off to the
    /// words of similar states, to their successors, and to states similar to those. Counts are flattened to
    /// c / (c + 1) first, because the variety of contexts, not their frequency, predicts what has not been seen.
    /// </summary>
    public void RefreshBackOff(Arena<float> memory)
    {
        Matrix<float> wordsOfState = Flatten(memory, Emissions);
        Matrix<float> statesOfWord = memory.Take(emissions.Rows, Size);
        wordsOfState.CopyTo(statesOfWord);
        Matrix<float> variety = memory.Take(1, emissions.Rows);
        statesOfWord.NormaliseRows(sums: variety);
        wordsOfState.NormaliseColumns(memory);
        Matrix<float> similarity = memory.Take(Size, Size);
        MatrixProduct.Multiply<float>(wordsOfState.Transposed, statesOfWord, similarity);

        Matrix<float> backOff = emissionBackOff.SliceColumns(0, Size);
        MatrixProduct.Multiply<float>(wordsOfState, similarity.Transposed, backOff);
        AddFlatShareOfWords(backOff, variety);
        RefreshTransitionBackOff(memory, similarity);
    }

    // The floor gives a word or state without counts an even share, and keeps every product clear of denormals.
    private static Matrix<float> Flatten(Arena<float> memory, Matrix<float> counts)
    {
        Matrix<float> flat = memory.Take(counts.Rows, counts.Columns);
        Workers.ForRows(flat.Rows, 3L * flat.Columns, (counts, flat), static (job, row) =>
        {
            TensorPrimitives.Add(job.counts[row], 1, job.flat[row]);
            TensorPrimitives.Divide(job.counts[row], job.flat[row], job.flat[row]);
            TensorPrimitives.Add(job.flat[row], 1e-9f, job.flat[row]);
        });
        return flat;
    }

    // The flat share follows each word's variety of states, with a tenth of it spread evenly.
    private static void AddFlatShareOfWords(Matrix<float> backOff, Matrix<float> variety)
    {
        variety.NormaliseRows();
        Workers.ForRows(backOff.Rows, 2L * backOff.Columns, (backOff, variety), static (job, word) =>
        {
            float flat = (0.9f * job.variety[0, word]) + (0.1f / job.backOff.Rows);
            Kernels<float>.Best.Scale(job.backOff[word], 1 - FlatShareOfEmissions);
            TensorPrimitives.Add(job.backOff[word], FlatShareOfEmissions * flat, job.backOff[word]);
        });
    }

    private void RefreshTransitionBackOff(Arena<float> memory, Matrix<float> similarity)
    {
        Matrix<float> successors = Flatten(memory, Transitions);
        Matrix<float> flat = memory.TakeZeros(1, Size);
        successors.AddRowsTo(flat[0]);
        flat.NormaliseRows();
        successors.NormaliseRows();

        Matrix<float> backOff = transitionBackOff.Slice(0, Size + 1, 0, Size);
        successors[0].CopyTo(backOff[0]);
        MatrixProduct.Multiply<float>(similarity, successors.SliceRows(1, Size), backOff.SliceRows(1, Size));
        Matrix<float> blurred = successors;
        MatrixProduct.Multiply<float>(backOff, similarity, blurred);
        blurred.AddTo(backOff);
        for (int row = 0; row < backOff.Rows; row++)
        {
            Kernels<float>.Best.Scale(backOff[row], (1 - FlatShareOfTransitions) / 2);
            TensorPrimitives.MultiplyAdd(flat[0], FlatShareOfTransitions, backOff[row], backOff[row]);
        }
    }

    /// <summary>Two rows: each state's total count, and what it has to share out; both with the prior.</summary>
    private Matrix<float> SumEmissions(Arena<float> memory)
    {
        // Each block of words has three rows: its counts, its discounted counts, and scratch.
        int blocks = Workers.Pieces(emissions.Rows, WordsPerBlock);
        Matrix<float> parts = memory.TakeZeros(3 * blocks, Size);
        Workers.ForRows(blocks, WordsPerBlock * Size, (counts: Emissions, parts), static (job, block) =>
        {
            Matrix<float> part = job.parts.SliceRows(3 * block, 3);
            for (int word = block * WordsPerBlock; word < Math.Min(job.counts.Rows, (block + 1) * WordsPerBlock); word++)
            {
                Kernels<float>.Best.Discount(job.counts[word], Discount, part[2]);
                TensorPrimitives.Add(part[0], job.counts[word], part[0]);
                TensorPrimitives.Add(part[1], part[2], part[1]);
            }
        });
        Matrix<float> sums = parts.SliceRows(0, 2);
        for (int block = 1; block < blocks; block++)
        {
            parts.SliceRows(3 * block, 2).AddTo(sums);
        }

        TensorPrimitives.Add(sums[0], Prior, sums[0]);
        TensorPrimitives.Subtract(sums[0], sums[1], sums[1]);
        TensorPrimitives.Max(sums[1], Prior, sums[1]);
        return sums;
    }
}
