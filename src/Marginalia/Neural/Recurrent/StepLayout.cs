using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Neural.Recurrent;

/// <summary>
/// A batch with a row for each token: all first words, then all second words, and so on. Sentences are longest first, so each
/// step of a recurrence is one block of rows without padding. Reusable.
/// </summary>
internal sealed class StepLayout
{
    private int[] firstRows = [0];
    private int[] lengths = [];
    private int[] words = [];
    private int[] mirror = [];

    public int Sentences { get; private set; }

    public int Steps { get; private set; }

    public int Rows => firstRows[Steps];

    /// <summary>The word of each row.</summary>
    public ReadOnlyMemory<int> Words => words.AsMemory(0, Rows);

    /// <summary>For each row, the one that is as far from the other end of its sentence.</summary>
    public ReadOnlyMemory<int> Mirror => mirror.AsMemory(0, Rows);

    /// <summary>Room for the matrix of the recurrence that is running.</summary>
    public PackedMatrix<float> Packed { get; } = new();

    public int Length(int sentence) => lengths[sentence];

    public int Row(int sentence, int step) => firstRows[step] + sentence;

    /// <summary>How many sentences reach a step.</summary>
    public int Count(int step) => firstRows[step + 1] - firstRows[step];

    /// <summary>The rows of one step.</summary>
    public Matrix<float> At(Matrix<float> rows, int step) => rows.SliceRows(firstRows[step], Count(step));

    /// <summary>The rows, one step earlier, of the sentences that reach a step.</summary>
    public Matrix<float> Before(Matrix<float> rows, int step) => rows.SliceRows(firstRows[step - 1], Count(step));

    /// <summary>Replaces the contents with a renumbered batch.</summary>
    public StepLayout Load(SequenceBatch batch)
    {
        (Sentences, Steps) = (batch.Count, batch.Longest);
        Buffers.Reserve(ref firstRows, Steps + 1)[0] = 0;
        for (int step = 0, active = Sentences; step < Steps; step++)
        {
            while (batch.Length(active - 1) <= step)
            {
                active--;
            }

            firstRows[step + 1] = firstRows[step] + active;
        }

        Buffers.Reserve(ref lengths, Sentences);
        Buffers.Reserve(ref words, Rows);
        Buffers.Reserve(ref mirror, Rows);
        for (int sentence = 0; sentence < Sentences; sentence++)
        {
            lengths[sentence] = batch.Length(sentence);
            for (int step = 0; step < lengths[sentence]; step++)
            {
                words[Row(sentence, step)] = batch.DistinctWords.Span[batch[sentence][step]];
                mirror[Row(sentence, step)] = Row(sentence, lengths[sentence] - 1 - step);
            }
        }

        return this;
    }

    /// <summary>Moves each sentence's rows one step later, with zeros at the first.</summary>
    public Tensor Delay(Tape tape, Tensor x)
    {
        Tensor delayed = tape.New(x.Rows, x.Columns);
        At(delayed.Value, 0).Clear();
        for (int step = 1; step < Steps; step++)
        {
            Before(x.Value, step).CopyTo(At(delayed.Value, step));
        }

        tape.Record((layout: this, x, delayed), static (tape, node) =>
        {
            (Matrix<float> from, Matrix<float> to) = (tape.Gradient(node.delayed), tape.Gradient(node.x));
            for (int step = 1; step < node.layout.Steps; step++)
            {
                node.layout.At(from, step).AddTo(node.layout.Before(to, step));
            }
        });
        return delayed;
    }
}
