using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Copies of some items of the data, whose errors still name the file and the line.</summary>
internal static class Excerpts
{
    /// <summary>The sentences, each cut to its first <paramref name="longest"/> words.</summary>
    public static Corpus Excerpt(this Corpus corpus, IEnumerable<int> items, int longest = int.MaxValue) =>
        corpus.Excerpt(items.Select(item => (item, 0, Math.Min(longest, corpus.Tokens(item).Length))));

    /// <summary>The sequences, each cut to its first <paramref name="longest"/> steps.</summary>
    public static SequenceData Excerpt(this SequenceData data, int[] items, int longest) =>
        data.Excerpt(Array.ConvertAll(items, item => (item, 0, Math.Min(longest, data.Length(item)))));

    /// <summary>Stretches of the sequences, each as a sequence of its own.</summary>
    public static SequenceData Excerpt(this SequenceData data, (int Item, int First, int Length)[] runs)
    {
        int[] steps = [.. runs.SelectMany(run => Enumerable.Range(data.Offsets[run.Item] + run.First, run.Length))];
        int[]? lines = data.Lines is null ? null : Array.ConvertAll(steps, step => data.Lines[step]);
        SequenceData excerpt = data.Words is { } words
            ? new(words.Excerpt(runs)) { Columns = data.Columns, Lines = lines, SequenceColumn = data.SequenceColumn }
            : new(
                data.Source,
                Matrix.Of(steps.Length, data.Numbers.Columns, (row, column) => data.Numbers[steps[row], column]),
                SequenceData.OffsetsOf(runs.Select(run => run.Length)))
            {
                Columns = data.Columns,
                Lines = lines,
                SequenceColumn = data.SequenceColumn,
            };
        excerpt.HasChosenColumns = data.HasChosenColumns;
        excerpt.Summary = data.Summary;
        excerpt.Names = data.Names is { } names ? Array.ConvertAll(runs, run => names[run.Item]) : null;
        return excerpt.With(data.StepLabels is { } labels ? Array.ConvertAll(steps, step => labels[step]) : null, data.Missing);
    }

    /// <summary>Some sequences, whose model is to have the vocabulary and family of the whole data.</summary>
    public static SequenceData Part(this SequenceData data, int[] items)
    {
        SequenceData part = data.Excerpt(items, int.MaxValue);
        part.Whole = data;
        part.Words?.Whole = data.Words;
        return part;
    }

    /// <summary>The same for rows or documents.</summary>
    public static Dataset Part(this Dataset data, int[] items)
    {
        Dataset part = data.Excerpt(items);
        part.Whole = data;
        return part;
    }

    /// <summary>The rows or documents, without their labels.</summary>
    public static Dataset Excerpt(this Dataset data, int[] items)
    {
        var records = new Spool();
        byte[] buffer = [];
        foreach (int item in items)
        {
            records.Add(data.Records.Read<byte>(item, ref buffer));
        }

        return new Dataset(data.Source, records)
        {
            Columns = data.Columns,
            Width = data.Width,
            Spellings = data.Spellings,
            DocumentCounts = data.DocumentCounts,
            IsText = data.IsText,
            IsNumbered = data.IsNumbered,
            FirstNumber = data.FirstNumber,
            HasChosenColumns = data.HasChosenColumns,
            Summary = data.Summary,
            Names = data.Names is { } names ? Array.ConvertAll(items, item => names[item]) : null,
            LineOf = item => data.LineOf(items[item]),
        };
    }

    private static Corpus Excerpt(this Corpus corpus, IEnumerable<(int Item, int First, int Length)> runs)
    {
        var builder = new CorpusBuilder(corpus.Source) { ByCharacter = corpus.ByCharacter };
        foreach ((int item, int first, int length) in runs)
        {
            foreach (int token in corpus.Tokens(item).Slice(first, length))
            {
                builder.AddWord(corpus.Spellings[token]);
            }

            builder.EndSentence(corpus.LineOf(item));
        }

        Corpus excerpt = builder.Build();
        excerpt.Summary = corpus.Summary;
        return excerpt;
    }
}
