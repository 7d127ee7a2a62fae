using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Microsoft.ML.Tokenizers;

namespace Marginalia.Formats;

/// <summary>
/// A byte-pair tokeniser from Hugging Face's files, which the library cannot read itself. It does the merging, and this prepares
/// the text as the file says. A step that is not known is refused, since it would silently give other ids.
/// </summary>
internal sealed class BytePairs
{
    private const string Gpt2Words = @"'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+";
    private const string SpaceMark = "▁";

    private readonly Dictionary<string, int> ids;
    private readonly Dictionary<string, int> added;
    private readonly BpeTokenizer merger;
    private readonly Regex? special;
    private readonly bool prefersWholeWords;
    private readonly int? unknown;

    // Each turns a stretch of text into the stretches that the next one gets.
    private readonly List<Func<string, IEnumerable<string>>> steps = [];

    /// <param name="ids">The pieces.</param>
    /// <param name="merges">Pairs with a space between, in order.</param>
    /// <param name="added">Tokens that are never cut.</param>
    /// <param name="description">The whole <c>tokenizer.json</c>, or null to do as GPT-2 does.</param>
    public BytePairs(
        Dictionary<string, int> ids, IEnumerable<string> merges, Dictionary<string, int> added, JsonNode? description)
    {
        (this.ids, this.added) = (ids, added);
        JsonNode? model = description?["model"];
        prefersWholeWords = (bool?)model?["ignore_merges"] ?? false;
        unknown = (string?)model?["unk_token"] is { } name && ids.TryGetValue(name, out int id) ? id : null;
        AddStep(description?["normalizer"]);
        AddStep(description is null ? new JsonObject { ["type"] = "ByteLevel" } : description["pre_tokenizer"]);
        if (Style == Pieces.None || (string?)model?["continuing_subword_prefix"] is [_, ..]
            || (string?)model?["end_of_word_suffix"] is [_, ..])
        {
            throw new NotSupportedException("its pieces mark spaces neither as GPT-2's nor as SentencePiece's do");
        }

        var uncut = new RegexPreTokenizer(new Regex("(?s).+"), null);
        merger = BpeTokenizer.Create(new BpeOptions(ids) { Merges = [.. merges], PreTokenizer = uncut });
        special =
            added.Count == 0 ? null : new(string.Join('|', added.Keys.OrderByDescending(key => key.Length).Select(Regex.Escape)));
    }

    public Pieces Style { get; private set; }

    public IReadOnlyList<int> Encode(string text) =>
    [
        .. Isolate(special, text).SelectMany(part => added.TryGetValue(part, out int id)
            ? [id]
            : steps.Aggregate((IEnumerable<string>)[part], (parts, step) => parts.SelectMany(step)).SelectMany(Merge)),
    ];

    /// <summary>The matches, and what lies between them.</summary>
    private static IEnumerable<string> Isolate(Regex? form, string text)
    {
        int done = 0;
        List<string> parts = [];
        foreach (Match match in form?.Matches(text) ?? Enumerable.Empty<Match>())
        {
            parts.AddRange(text[done..match.Index], match.Value);
            done = match.Index + match.Length;
        }

        return parts.Append(text[done..]).Where(part => part != "");
    }

    private static bool MarksSpaces(JsonNode replacing) =>
        (string?)replacing["pattern"]?["String"] == " " && (string?)replacing["content"] == SpaceMark;

    private void AddSplit(string pattern)
    {
        var form = new Regex(pattern, RegexOptions.CultureInvariant, TimeSpan.FromSeconds(10));
        steps.Add(text => Isolate(form, text));
    }

    private void AddStep(JsonNode? step)
    {
        switch ((string?)step?["type"])
        {
            case null:
                break;
            case "Sequence":
                (step!["normalizers"] ?? step["pretokenizers"])!.AsArray().ToList().ForEach(AddStep);
                break;
            case string form and ("NFC" or "NFD" or "NFKC" or "NFKD"):
                steps.Add(text => [text.Normalize(Enum.Parse<NormalizationForm>("Form" + form[2..]))]);
                break;
            case "Lowercase":
                steps.Add(text => [text.ToLowerInvariant()]);
                break;
            case "Prepend" when (string?)step!["prepend"] is { } start:
                steps.Add(text => [start + text]);
                break;
            case "Replace" when MarksSpaces(step!):
                Style = Pieces.SentencePiece;
                steps.Add(text => [text.Replace(" ", SpaceMark, StringComparison.Ordinal)]);
                break;
            case "Metaspace":
                AddMetaspace(step!);
                break;
            case "Digits":
                AddSplit((bool?)step!["individual_digits"] == true ? @"\p{N}" : @"\p{N}+");
                break;
            case "Split" when (string?)step!["behavior"] == "Isolated":
                AddSplit((string?)step["pattern"]!["Regex"] ?? Regex.Escape((string)step["pattern"]!["String"]!));
                break;
            case "ByteLevel":
                AddByteLevel(step!);
                break;
            case string other:
                throw new NotSupportedException($"its step {other} is not known");
        }
    }

    private void AddByteLevel(JsonNode step)
    {
        Style = Pieces.ByteLevel;
        if ((bool?)step["add_prefix_space"] == true)
        {
            steps.Add(text => [text is [' ', ..] ? text : " " + text]);
        }

        if ((bool?)step["use_regex"] != false)
        {
            AddSplit(Gpt2Words);
        }

        steps.Add(text => [PieceSpelling.ByteLevelName(Encoding.UTF8.GetBytes(text))]);
    }

    private void AddMetaspace(JsonNode step)
    {
        Style = Pieces.SentencePiece;
        bool prepends = (string?)step["prepend_scheme"] != "never" && (bool?)step["add_prefix_space"] != false;
        steps.Add(text =>
            [(prepends && text is not [' ', ..] ? " " + text : text).Replace(" ", SpaceMark, StringComparison.Ordinal)]);
        if ((bool?)step["split"] != false)
        {
            AddSplit($"{SpaceMark}[^{SpaceMark}]*");
        }
    }

    /// <summary>A character without a piece becomes its bytes, or else the unknown token.</summary>
    private List<int> Merge(string word)
    {
        if (prefersWholeWords && ids.TryGetValue(word, out int whole))
        {
            return [whole];
        }

        List<int> result = [];
        Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> pieces = ids.GetAlternateLookup<ReadOnlySpan<char>>();
        (int done, int place) = (0, 0);
        foreach (Rune letter in word.EnumerateRunes())
        {
            if (!pieces.ContainsKey(word.AsSpan(place, letter.Utf16SequenceLength)))
            {
                result.AddRange(merger.EncodeToIds(word.AsSpan(done..place)));
                string[] bytes = [.. Encoding.UTF8.GetBytes(letter.ToString()).Select(value => Invariant($"<0x{value:X2}>"))];
                result.AddRange(bytes.All(ids.ContainsKey)
                    ? bytes.Select(name => ids[name])
                    : [unknown ?? throw new FormatException($"it has no piece for '{letter}' in '{word}'")]);
                done = place + letter.Utf16SequenceLength;
            }

            place += letter.Utf16SequenceLength;
        }

        result.AddRange(merger.EncodeToIds(word.AsSpan(done)));
        return result;
    }
}
