using System.Globalization;
using System.Reflection;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Marginalia.Storage;
using Microsoft.ML.Tokenizers;

namespace Marginalia.Formats;

/// <summary>Opens other models' tokenisers with Microsoft.ML.Tokenizers. The core package finds this class by its name.</summary>
internal sealed partial class LibraryTokenizers : TokenizerFiles.Opener
{
    // What BERT makes a word of its own: punctuation, ASCII's symbols and Chinese characters.
    private const string StandAlone = @"\p{P}$+<=>^`|~\u3400-\u4DBF\u4E00-\u9FFF\uF900-\uFAFF";

    private static readonly string[] UsualEnds = ["<|endoftext|>", "<|end_of_text|>", "</s>", "<eos>", "[SEP]"];
    private static readonly Lazy<PieceTokenizer> Gpt2 = new(OpenGpt2);

    public override PieceTokenizer Open(TokenizerFiles files)
    {
        TResult Guard<TResult>(Func<TResult> work)
        {
            try
            {
                return work();
            }
            catch (Exception error) when (error is not (InputException or OutOfMemoryException))
            {
                // The library throws all manner of exceptions on a damaged file.
                throw new InputException(
                    $"The tokeniser cannot be used ({error.Message.Split('\n')[0].TrimEnd('.')}). Copy its files again, or let "
                    + "its own library write ids and give --format ids.",
                    files.Source,
                    cause: error);
            }
        }

        PieceTokenizer opened = Guard(() => files.IsGpt2 ? Gpt2.Value : OpenFiles(files));
        return opened with { Encode = text => Guard(() => opened.Encode(text)) };
    }

    private static PieceTokenizer OpenGpt2()
    {
        // Decoding gives text, which loses a piece that is part of a character. The bytes are in a table that is not public.
        var tokenizer = TiktokenTokenizer.CreateForModel(TokenizerFiles.Gpt2);
        var pieces = (IReadOnlyDictionary<int, ReadOnlyMemory<byte>>)typeof(TiktokenTokenizer)
            .GetProperty("Decoder", BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)!.GetValue(tokenizer)!;
        IEnumerable<KeyValuePair<string, int>> named =
            pieces.Select(piece => KeyValuePair.Create(PieceSpelling.ByteLevelName(piece.Value.Span), piece.Key));
        return Describe(Pieces.ByteLevel, named.Concat(tokenizer.SpecialTokens!), null, text => tokenizer.EncodeToIds(text));
    }

    private static PieceTokenizer OpenFiles(TokenizerFiles files)
    {
        string? Text(string role) => files.Open(role) is { } stream ? TextEncodings.OpenReader(stream, false).ReadToEnd() : null;
        List<string>? Lines(string role) => Text(role)?.ReplaceLineEndings("\n").TrimEnd().Split('\n').ToList();
        JsonNode? Json(string role, string path)
        {
            try
            {
                return Text(role) is { } text ? JsonFaults.ParseStrictly(text) : null;
            }
            catch (JsonException error)
            {
                throw new InputException(
                    "This is not valid JSON. Copy the tokeniser's files again.", path, (int?)error.LineNumber + 1, cause: error);
            }
        }

        string settings = Path.Combine(Path.GetDirectoryName(files.Source) ?? "", TokenizerFiles.Settings);
        JsonNode? ending = Json(TokenizerFiles.Settings, settings)?["eos_token"];
        string? end = (string?)(ending is JsonObject ? ending["content"] : ending);
        if (files.Open(TokenizerFiles.SentencePiece) is { } model)
        {
            var tokenizer = SentencePieceTokenizer.Create(model, false, false);
            return OpenSentencePiece(tokenizer, tokenizer.Vocabulary, end, keepsFirstSpace: true);
        }

        if (Lines(TokenizerFiles.WordPiece) is { } words)
        {
            return OpenWordPiece([.. words.Select(word => word.Trim())], isLowercase: null, end);
        }

        JsonNode whole = Json(TokenizerFiles.Whole, files.Source)!;
        if (whole["model"] is JsonObject)
        {
            return OpenWhole(whole, end);
        }

        List<string> merges = Lines(TokenizerFiles.Merges) is { } listed and not [""] ? listed : throw new InputException(
            $"The {TokenizerFiles.Merges} beside this vocabulary is missing or empty. Add it, or give {TokenizerFiles.Whole}.",
            files.Source);
        Dictionary<string, int> ids = Ids(whole);
        var pairs = new BytePairs(
            ids,
            merges.Select(merge => merge.Trim())
                .Where(merge => merge != "" && !merge.StartsWith("#version", StringComparison.Ordinal)),
            ids.Where(piece => piece.Key == end || UsualEnds.Contains(piece.Key)).ToDictionary(),
            description: null);
        return Describe(Pieces.ByteLevel, ids, end, pairs.Encode);
    }

    /// <summary>Hugging Face's <c>tokenizer.json</c>.</summary>
    private static PieceTokenizer OpenWhole(JsonNode whole, string? end)
    {
        JsonNode model = whole["model"]!;
        Dictionary<string, int> added =
            whole["added_tokens"]?.AsArray().ToDictionary(token => (string)token!["content"]!, token => (int)token!["id"]!) ?? [];
        if (model["vocab"] is JsonArray scored)
        {
            var unigram = SentencePieceTokenizer.CreateFromTokenizerJson(
                new MemoryStream(Encoding.UTF8.GetBytes(whole.ToJsonString())), false, false);
            IEnumerable<KeyValuePair<string, int>> pieces =
                scored.Select((piece, id) => KeyValuePair.Create((string)piece![0]!, id));
            return OpenSentencePiece(unigram, pieces.Concat(added), end, keepsFirstSpace: !unigram.AddDummyPrefix);
        }

        Dictionary<string, int> ids = Ids(model["vocab"]!);
        if (model["merges"] is JsonArray merges)
        {
            var pairs = new BytePairs(
                ids, merges.Select(merge => merge is JsonArray two ? $"{two[0]} {two[1]}" : (string)merge!), added, whole);
            return Describe(pairs.Style, ids.Concat(added), end, pairs.Encode);
        }

        return (string?)model["continuing_subword_prefix"] == "##"
            ? OpenWordPiece(Names(ids.Concat(added)), (bool?)whole["normalizer"]?["lowercase"], end)
            : throw new NotSupportedException($"its model is {model["type"]}, and BPE, Unigram and WordPiece are known");
    }

    private static PieceTokenizer OpenSentencePiece(
        SentencePieceTokenizer tokenizer, IEnumerable<KeyValuePair<string, int>> pieces, string? end, bool keepsFirstSpace)
    {
        string[] names = Names(pieces);
        int firstByte = tokenizer.ByteFallback ? NameBytes(names) : -1;
        IReadOnlyList<int> Encode(string text)
        {
            text = !keepsFirstSpace && text is [' ', _, ..] ? text[1..] : text;
            int[] ids = [.. tokenizer.EncodeToTokens(text, out string? prepared).Select(token => token.Id)];

            // The library's unigram model gives wrong ids for the bytes of a character that has no piece.
            ReadOnlySpan<char> rest = prepared ?? text;
            for (int place = 0; firstByte >= 0 && place < ids.Length;)
            {
                if (ids[place] < names.Length && rest.StartsWith(names[ids[place]], StringComparison.Ordinal))
                {
                    rest = rest[names[ids[place++]].Length..];
                    continue;
                }

                Rune.DecodeFromUtf16(rest, out Rune letter, out int length);
                Array.ForEach(Encoding.UTF8.GetBytes(letter.ToString()), value => ids[place++] = firstByte + value);
                rest = rest[length..];
            }

            return ids;
        }

        return Describe(Pieces.SentencePiece, names.Select(KeyValuePair.Create), end, Encode);
    }

    /// <summary>The id of byte 0. The library leaves a unigram model's bytes out of its vocabulary, so they are named.</summary>
    private static int NameBytes(string[] names)
    {
        int first = Array.IndexOf(names, "<0x00>") is >= 0 and int known
            ? known
            : Enumerable.Range(0, names.Length - 255)
                .First(start => Enumerable.Range(start, 256).All(id => names[id] == PieceTokenizer.Unused(id)));
        for (int value = 0; value < 256; value++)
        {
            names[first + value] = Invariant($"<0x{value:X2}>");
        }

        return first;
    }

    // The library's own preparation for BERT drops symbols and tabs, so the text is prepared here as BERT's is.
    private static PieceTokenizer OpenWordPiece(string[] words, bool? isLowercase, string? end)
    {
        bool folds = isLowercase ?? !words.Any(word => word is not ['[', ..] && word.Any(char.IsAsciiLetterUpper));
        var tokenizer = WordPieceTokenizer.Create(
            new MemoryStream(Encoding.UTF8.GetBytes(string.Join('\n', words))),
            new WordPieceOptions { PreTokenizer = new RegexPreTokenizer(BertWords(), null) });
        bool IsKept(char letter) => char.IsWhiteSpace(letter) || char.GetUnicodeCategory(letter) switch
        {
            UnicodeCategory.Control or UnicodeCategory.Format => false,
            UnicodeCategory.NonSpacingMark => !folds,
            _ => true,
        };
        string Prepare(string text) =>
            string.Concat((folds ? text.ToLowerInvariant().Normalize(NormalizationForm.FormD) : text).Where(IsKept));
        return Describe(Pieces.WordPiece, words.Select(KeyValuePair.Create), end, text => tokenizer.EncodeToIds(Prepare(text)));
    }

    [GeneratedRegex($@"[{StandAlone}]|[^\s{StandAlone}]+")]
    private static partial Regex BertWords();

    private static Dictionary<string, int> Ids(JsonNode vocabulary) =>
        vocabulary.AsObject().ToDictionary(
            piece => piece.Key,
            piece => piece.Value is JsonValue value && value.TryGetValue(out int id)
                ? id
                : throw new FormatException($"the id of '{piece.Key}' is not a whole number"));

    private static string[] Names(IEnumerable<KeyValuePair<string, int>> pieces)
    {
        Dictionary<int, string> byId = pieces.DistinctBy(piece => piece.Key).DistinctBy(piece => piece.Value)
            .Where(piece => piece.Key != "").ToDictionary(piece => piece.Value, piece => piece.Key);
        return byId.Keys.All(id => id is >= 0 and < TokenizerFiles.MostIds) && byId.Count > 0
            ? [.. Enumerable.Range(0, byId.Keys.Max() + 1).Select(id => byId.GetValueOrDefault(id) ?? PieceTokenizer.Unused(id))]
            : throw new FormatException(Invariant($"it needs pieces with ids from 0 to {TokenizerFiles.MostIds - 1:N0}"));
    }

    private static PieceTokenizer Describe(
        Pieces style, IEnumerable<KeyValuePair<string, int>> pieces, string? end, Func<string, IReadOnlyList<int>> encode)
    {
        string[] names = Names(pieces);
        int? endId = UsualEnds.Prepend(end).Select(name => (int?)Array.IndexOf(names, name)).FirstOrDefault(id => id >= 0);
        return new(style, names, endId, encode);
    }
}
