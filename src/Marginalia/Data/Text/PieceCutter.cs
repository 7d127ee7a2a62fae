using System.Buffers;
using System.Globalization;
using System.Text.Json;

namespace Marginalia.Data;

/// <summary>
/// Reads another model's tokens: a line of their ids, or a text that its tokeniser cuts. A sequence stops at its first end token,
/// so padding is left out.
/// </summary>
internal sealed class PieceCutter : Tokenizer
{
    private const int TellingLines = 8;

    private static readonly SearchValues<char> Separators = SearchValues.Create(" \t\u00a0,;[]\"");
    private static readonly string[] IdKeys = ["input_ids", "token_ids", "ids", "tokens"];

    private readonly DataInput input;
    private readonly TokenizerFiles? tokenizer;
    private readonly Vocabulary? known;
    private readonly int? end;
    private readonly List<int> ids = [];
    private (int Lines, int Padded, int Padding) seen;

    // The lines of ids that hold any, those with just one, and those that start with their own number.
    private (int Filled, int Single, int Numbered) shapes;

    public PieceCutter(DataInput input)
    {
        (this.input, ReadOptions options) = (input, input.Options);
        tokenizer = options.Tokenizer is { } named ? TokenizerFiles.Read(named) : options.Remembered?.Tokenizer;
        known = options.ModelWords is { Pieces: not Pieces.None } words ? words : null;
        end = known?.End ?? options.EndToken ?? options.Remembered?.EndToken ?? tokenizer?.Loaded.End;
        input.Reading = input.Reading with { Tokenizer = tokenizer, EndToken = end };
    }

    /// <summary>Whether some data is to be read as another model's tokens.</summary>
    public static bool Serves(DataInput input) => input.Format == DataFormat.Ids || input.Options.HasTokenizer;

    public override void Split(ReadOnlySpan<char> text, IWordSink sink)
    {
        ids.Clear();
        if (input.Format == DataFormat.Ids)
        {
            ReadLine(text.TrimStart());
        }
        else if (!text.IsWhiteSpace())
        {
            ids.AddRange(tokenizer!.Loaded.Encode(text.ToString()));
        }

        // Models such as GPT-2 start a text with the end token too, and batches may be padded on the left.
        int first = Math.Max(0, ids.FindIndex(id => id != end));
        int stop = end is { } last && ids.IndexOf(last, first) is >= 0 and int place ? place : ids.Count;
        for (int step = first; step < stop; step++)
        {
            sink.AddWord(NameOf(ids[step]));
        }

        if (ids.FindLastIndex(id => id != end) > stop)
        {
            input.Log.Warn(
                Invariant($"Tokens after the end token {end} are left out, as on line {input.Line}. Give each text a line."),
                "after the end");
        }

        seen.Lines++;
        if (ids is [.., int before, int final] && before == final)
        {
            seen = (seen.Lines, final == seen.Padding ? seen.Padded + 1 : 1, final);
        }
    }

    /// <summary>Warns if the ids plainly had padding that was not named, or another layout.</summary>
    public void Finish()
    {
        if (seen.Padding != end && seen.Padded > Math.Max(2, seen.Lines / 10))
        {
            input.Log.Warn(
                Invariant($"Many lines end in a run of {seen.Padding}. If it is padding, give --end-token {seen.Padding}."));
        }

        if (shapes.Filled >= TellingLines && shapes.Single == shapes.Filled)
        {
            input.Log.Warn("Every line has one id, and is read as a whole text. Put each text's ids on one line.");
        }
        else if (shapes.Filled >= TellingLines && shapes.Numbered == shapes.Filled)
        {
            input.Log.Warn("Every line starts with its own number, which is read as a token. Save the ids without an index.");
        }
    }

    private string NameOf(int id)
    {
        int count = known?.Count ?? tokenizer?.Loaded.Names.Length ?? TokenizerFiles.MostIds;
        return id >= count
            ? throw input.Error(input.Line, Invariant($"There is no token {id}. Give ids below {count}, or check the tokeniser."))
            : known?.Words[id] ?? tokenizer?.Loaded.Names[id] ?? id.ToString(CultureInfo.InvariantCulture);
    }

    // NumPy writes whole numbers as 1.000e+00.
    private static int? IdIn(ReadOnlySpan<char> cell) =>
        int.TryParse(cell, NumberStyles.None, CultureInfo.InvariantCulture, out int id) ? id
        : double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            && number is >= 0 and <= int.MaxValue && double.IsInteger(number) ? (int)number
        : null;

    private void ReadLine(ReadOnlySpan<char> text)
    {
        if (text is ['{', ..])
        {
            ReadRecord(text.ToString());
        }
        else
        {
            ReadIds(text);
        }

        bool isHeader = shapes.Filled == 0 && ids.Count > 1 && ids.SequenceEqual(Enumerable.Range(0, ids.Count));
        if (isHeader && text is [',', ..])
        {
            throw input.Error(
                input.Line, "This is a table's header, over an index. Save only the ids: in pandas, index=False, header=False.");
        }

        if (isHeader && ids.Count > 7)
        {
            input.Log.Warn("The first line counts from 0, and is read as a sequence. If it is a header, give --skip-lines 1.");
        }

        if (ids is [int first, ..])
        {
            shapes.Numbered += first - shapes.Filled is 0 or 1 ? 1 : 0;
            shapes.Single += ids.Count == 1 ? 1 : 0;
            shapes.Filled++;
        }
    }

    private void ReadIds(ReadOnlySpan<char> text)
    {
        if (text.Count('[') != text.Count(']') || (text.IndexOf(']') is >= 0 and int closed && text[closed..].Contains('[')))
        {
            throw input.Error(input.Line, "The line is not one whole list of ids. Put each sequence on a line of its own.");
        }

        foreach (Range place in text.SplitAny(Separators))
        {
            if (text[place] is [_, ..] cell)
            {
                ids.Add(IdIn(cell) ?? throw input.Error(
                    input.Line,
                    $"'{ReadLog.Shorten(cell.ToString())}' is not a token id. Give whole numbers from 0, with one sequence on "
                    + "each line. Text needs --format text and a tokeniser, such as --tokenize gpt2."));
            }
        }
    }

    /// <summary>Reads a JSON record's ids, without those that its attention mask marks as padding.</summary>
    private void ReadRecord(string record)
    {
        try
        {
            using var json = JsonDocument.Parse(record);
            JsonElement? List(string key) =>
                json.RootElement.TryGetProperty(key, out JsonElement list) && list.ValueKind == JsonValueKind.Array ? list : null;
            ReadIds(IdKeys.Select(List).OfType<JsonElement>().First().GetRawText());
            if (List("attention_mask") is { } mask)
            {
                bool isBatchOfOne = mask.GetArrayLength() == 1 && mask[0].ValueKind == JsonValueKind.Array;
                DropMasked(isBatchOfOne ? mask[0] : mask);
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw input.Error(input.Line, $"The line is no JSON record with a list of ids. Put them under '{IdKeys[0]}'.");
        }
    }

    private void DropMasked(JsonElement mask)
    {
        if (mask.GetArrayLength() != ids.Count)
        {
            throw input.Error(input.Line, "The attention mask and the ids differ in length. Correct it, or leave the mask out.");
        }

        int[] kept = [.. ids.Zip(mask.EnumerateArray())
            .Where(token => token.Second.GetRawText() is not ("0" or "0.0" or "false")).Select(token => token.First)];
        ids.Clear();
        ids.AddRange(kept);
    }
}
