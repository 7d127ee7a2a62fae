using Marginalia.Data;
using Marginalia.Storage;

namespace Marginalia.Models.Common;

/// <summary>What a model of independent items observes: some columns of numbers, or the words of a vocabulary.</summary>
internal sealed class ItemSpace
{
    private const int DocumentsForMinCount = 100;

    // For words that came numbered: the id that the file gave each, and whether it spelled them too.
    private double[]? ids;
    private bool isSpelled = true;
    private RememberedReading? remembered;

    /// <summary>The columns of a row, or zero for words.</summary>
    public int Width { get; private init; }

    public IReadOnlyList<string> Columns { get; private init; } = [];

    public IReadOnlyList<string> Words { get; private init; } = [];

    public static ItemSpace OfColumns(Dataset data) => data.Width > 0
        ? new() { Width = data.Width, Columns = data.Columns.Distinct().Count() == data.Width ? data.Columns : [] }
        : throw new InputException("This family observes numbers. Give a table, or --emission multinomial.", data.Source);

    /// <summary>The words that pass the filters. The columns of a table count one word each.</summary>
    public static ItemSpace OfWords(Dataset data, ComponentOptions options)
    {
        data = data.Whole ?? data;
        RememberedReading? reading = data.Summary?.Origin.Reading;
        IEnumerable<string> listed = options.StopWords ?? (data.IsText ? StopWords.English : []);
        listed = listed.Concat(options.MoreStopWords ?? []);
        bool isCut = data.IsText && reading?.Tokenize is null or Tokenization.Words or Tokenization.Prose;
        HashSet<string> stopped = reading is { KeepsFirstTokens: true }
            ? new(listed, StringComparer.OrdinalIgnoreCase)
            : StopWords.Spellings(listed, isCut ? Tokenizer.Words() : null);
        int Documents(int id) => data.Width > 0 ? data.Count : data.DocumentCounts[id];
        int fewest = options.MinCount ?? (data.IsText && data.Count >= DocumentsForMinCount ? 2 : data.Spellings is null ? 1 : 0);
        int[] kept = [.. Enumerable.Range(0, IdCount(data))
            .Where(id => Documents(id) >= fewest && !(Documents(id) > options.MaxShare * data.Count))
            .Where(id => !stopped.Contains(Spell(data, id)))
            .OrderByDescending(Documents)
            .DistinctBy(id => Spell(data, id))
            .Take(options.VocabularySize ?? int.MaxValue)
            .Order()];
        if (kept.Length == 0)
        {
            throw new InputException(
                "No word is left to train on. Check the file and --format, or give --stop-words none and --min-count 1.",
                data.Source);
        }

        return new()
        {
            Words = [.. kept.Select(id => Spell(data, id))],
            ids = data.IsNumbered ? [.. kept.Select(id => (double)id)] : null,
            isSpelled = !data.IsNumbered || data.Spellings is not null,
        };
    }

    /// <summary>The space of a model with so many columns, or with words for a width of zero.</summary>
    public static ItemSpace Read(ModelFile file, int width)
    {
        RememberedReading remembered = RememberedReading.Of(file.Properties, file.Source);
        if (width > 0)
        {
            return new() { Width = width, Columns = file.Names("columns", width) ?? [], remembered = remembered };
        }

        string[] words = file.Names("vocabulary", null)
            ?? throw file.Error("The model has no 'vocabulary'. Add a list of its words, each in quotes.");
        return new()
        {
            Words = words,
            remembered = remembered,
            ids = file.Tables.ContainsKey("word_ids")
                ? file.Within("word_ids", 1, words.Length, "one entry a word", 0, BagWriter.MostWords)[0].ToArray()
                : null,
            isSpelled = file.Text("words") != "numbered",
        };
    }

    public void WriteProperties(ModelFile file)
    {
        file.SetNames("columns", Columns.Count > 0 ? Columns : null);
        file.SetNames("vocabulary", Width == 0 ? Words : null);
        if (!isSpelled)
        {
            file.Properties["words"] = "numbered";
        }
    }

    public void WriteTables(ModelFile file)
    {
        if (ids is not null)
        {
            file.Add("word_ids", ids);
        }
    }

    /// <summary>Fills in what the model knows about its files.</summary>
    public ReadOptions Complete(ReadOptions options) =>
        options with { Symbols = Width == 0, ModelColumns = Columns.Count > 0 ? Columns : null, Remembered = remembered };

    public ItemSource Source(Dataset data) => new(data, Width > 0 ? MapColumns(data) : MapWords(data), Width);

    private static int IdCount(Dataset data) => data.Width > 0 ? data.Width : data.DocumentCounts.Count;

    private static string Spell(Dataset data, int id) => data.Columns.Count > 0 ? data.Columns[id] : data.Spell(id);

    private int[] MapColumns(Dataset data)
    {
        ILookup<string, int> places =
            Columns.Index().ToLookup(own => own.Item, own => own.Index, StringComparer.OrdinalIgnoreCase);
        int[] byName = [.. data.Columns.Select(name => places[name].FirstOrDefault(-1))];
        if (byName.Where(place => place >= 0).Order().SequenceEqual(Enumerable.Range(0, Width)))
        {
            return byName;
        }

        bool namesClash = Columns.Count > 0 && data.Columns.Count > 0 && !data.HasChosenColumns;
        string wanted = Columns.Count > 0 ? $"the columns {string.Join(", ", Columns.Take(50))}" : Invariant($"{Width} columns");
        return data.Width == Width && !namesClash
            ? [.. Enumerable.Range(0, Width)]
            : throw new InputException($"The model observes {wanted}. Give a table of those, or use --columns.", data.Source);
    }

    private int[] MapWords(Dataset data)
    {
        bool lacksSpellings = data.IsNumbered && data.Spellings is null;
        if (data.IsNumbered && ids is not null && (lacksSpellings || !isSpelled))
        {
            Dictionary<int, int> places =
                ids.Index().DistinctBy(id => (int)id.Item).ToDictionary(id => (int)id.Item, id => id.Index);
            return [.. Enumerable.Range(0, IdCount(data)).Select(id => places.GetValueOrDefault(id, -1))];
        }

        if (lacksSpellings)
        {
            throw new InputException("This file only numbers its words. Give their spellings with --vocabulary.", data.Source);
        }

        // Running text is in lower case, which a vocabulary that came from a file need not be.
        Dictionary<string, int> known = Words.Index().ToDictionary(word => word.Item, word => word.Index);
        foreach ((int place, string word) in data.IsText ? Words.Index() : [])
        {
            known.TryAdd(word.ToLowerInvariant(), place);
        }

        return [.. Enumerable.Range(0, IdCount(data)).Select(id => known.GetValueOrDefault(Spell(data, id), -1))];
    }
}
