using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Copies of some items of the data, whose errors still name the file and the line.</summary>
internal static class Excerpts
{
    /// <summary>The sentences, each cut to its first <paramref name="longest"/> words.</summary>
    public static Corpus Excerpt(this Corpus corpus, IEnumerable<int> items, int longest = int.MaxValue)
    {
        var builder = new CorpusBuilder(corpus.Source);
        foreach (int item in items)
        {
            foreach (int token in corpus.Tokens(item)[..Math.Min(longest, corpus.Tokens(item).Length)])
            {
                if (corpus.ByCharacter)
                {
                    builder.AddCharacters(corpus.Spellings[token]);
                }
                else
                {
                    builder.AddWord(corpus.Spellings[token]);
                }
            }

            builder.EndSentence(corpus.LineOf(item));
        }

        Corpus excerpt = builder.Build();
        excerpt.Summary = corpus.Summary;
        return excerpt;
    }

    /// <summary>The sequences, each cut to its first <paramref name="longest"/> steps.</summary>
    public static SequenceData Excerpt(this SequenceData data, int[] items, int longest)
    {
        int Length(int item) => Math.Min(longest, data.Length(item));
        int[] steps = [.. items.SelectMany(item => Enumerable.Range(data.Offsets[item], Length(item)))];
        int[]? lines = data.Lines is null ? null : Array.ConvertAll(steps, step => data.Lines[step]);
        SequenceData excerpt = data.Words is { } words
            ? new(words.Excerpt(items, longest)) { Columns = data.Columns, Lines = lines }
            : new(
                data.Source,
                Matrix.Of(steps.Length, data.Numbers.Columns, (row, column) => data.Numbers[steps[row], column]),
                SequenceData.OffsetsOf(items.Select(Length)))
            {
                Columns = data.Columns,
                Lines = lines,
            };
        excerpt.HasChosenColumns = data.HasChosenColumns;
        excerpt.Summary = data.Summary;
        excerpt.Names = data.Names is { } names ? Array.ConvertAll(items, item => names[item]) : null;
        return excerpt.With(data.StepLabels is { } labels ? Array.ConvertAll(steps, step => labels[step]) : null, data.Missing);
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
}
