using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Inference.Charts;

/// <summary>
/// Numbers the spans of a batch by width, then sentence, then start, so that all spans of one width are neighbouring
/// rows. The spans of width one are therefore the batch's tokens, in order.
/// </summary>
internal sealed class ChartLayout
{
    private int[] widthStarts = [];
    private int[] sentenceCounts = [];
    private int[] sentenceOfCell = [];

    public SequenceBatch Batch { get; private set; } = new();

    public int Cells => widthStarts[Batch.Longest + 1];

    /// <summary>The spans of two or more words in a batch.</summary>
    public static long Phrases(SequenceBatch batch)
    {
        long phrases = 0;
        for (int sentence = 0; sentence < batch.Count; sentence++)
        {
            phrases += (long)batch.Length(sentence) * (batch.Length(sentence) - 1) / 2;
        }

        return phrases;
    }

    public void Set(SequenceBatch batch)
    {
        Batch = batch;
        Buffers.Reserve(ref widthStarts, batch.Longest + 2).Clear();
        Buffers.Reserve(ref sentenceCounts, batch.Longest + 2).Clear();
        Buffers.Reserve(ref sentenceOfCell, checked((int)(Phrases(batch) + batch.Tokens)));
        for (int width = 1, cell = 0; width <= batch.Longest; width++)
        {
            int sentence = 0;
            for (; sentence < batch.Count && batch.Length(sentence) >= width; sentence++)
            {
                int spans = batch.Length(sentence) - width + 1;
                sentenceOfCell.AsSpan(cell, spans).Fill(sentence);
                cell += spans;
            }

            sentenceCounts[width] = sentence;
            widthStarts[width + 1] = cell;
        }
    }

    // Every earlier sentence is at least as long, and has width - 1 fewer spans than words.
    public int Cell(int sentence, int start, int width) =>
        widthStarts[width] + Batch.Offset(sentence) - (sentence * (width - 1)) + start;

    public int First(int width) => widthStarts[width];

    public int Count(int width) => widthStarts[width + 1] - widthStarts[width];

    /// <summary>How many spans of a width have a parent. They come before the whole sentences of that width.</summary>
    public int CountWithParents(int width) => Count(width) - (sentenceCounts[width] - sentenceCounts[width + 1]);

    public (int Sentence, int Start) Locate(int cell, int width)
    {
        int sentence = sentenceOfCell[cell];
        return (sentence, cell - Cell(sentence, 0, width));
    }
}
