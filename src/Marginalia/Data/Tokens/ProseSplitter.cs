using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>
/// Finds the sentences and tokens of running text. It holds back one chunk, a run of characters between spaces, because the next
/// one tells whether a full stop ends a sentence.
/// </summary>
internal sealed partial class ProseSplitter(ProseStyle style, IWordSink sink)
{
    private const string Openers = "\"'“‘„«([{¿¡$£€#_*「『（";
    private const string Closers = "\"'”’“»)]},;:!?.%_*」』）";
    private const string Stops = ".!?…。！？।؟";

    // A name follows a title, so its full stop never ends a sentence. The other abbreviations may.
    private static readonly HashSet<string> Titles = new(
        "mr mrs ms dr prof st mt messrs rev gen sen rep gov col capt lt sgt hon sr sra mme mlle vs e.g i.e cf viz".Split(' '),
        StringComparer.OrdinalIgnoreCase);

    private static readonly HashSet<string> Abbreviations =
        new("etc inc corp co ltd bros jr al approx dept ave calif".Split(' '), StringComparer.OrdinalIgnoreCase);

    // These are words too, unless a number follows.
    private static readonly HashSet<string> BeforeNumbers = new(
        "no nos vol ch fig figs eq p pp sec art jan feb mar apr jun jul aug sep sept oct nov dec".Split(' '),
        StringComparer.OrdinalIgnoreCase);

    private static readonly HashSet<string> Starters =
        [.. "The A An He She It They We I You This That These There But And In On If When As So Then What His Her".Split(' ')];

    private string? held;
    private int heldLine;
    private int firstLine;
    private int tokens;
    private bool? startsSmall;

    /// <summary>Takes a line. A blank one ends the paragraph.</summary>
    public void AddLine(ReadOnlySpan<char> text, int line)
    {
        if (text.IsWhiteSpace())
        {
            EndParagraph();
        }

        foreach (ValueMatch match in Chunk().EnumerateMatches(text))
        {
            string chunk = text.Slice(match.Index, match.Length).ToString();
            bool isBroken = held is [.., char last, '-'] and { Length: < 50 } && char.IsLetter(last) && heldLine < line;
            if (isBroken && char.IsLower(chunk[0]))
            {
                held += chunk;
                continue;
            }

            Release(chunk);
            (held, heldLine) = (chunk, line);
        }
    }

    public void EndParagraph()
    {
        Release(next: null);
        held = null;
        EndSentence();
    }

    // A dash, an ellipsis, or a mark of a script without spaces after it is a chunk of its own, with any closing quotes.
    [GeneratedRegex(@"(?:--+|[—―…]|\.\.\.+|[。！？、，；：।؟])[”’»」』）)]*(?:[""'](?!\w))?|(?:(?!--|\.\.\.)[^\s—―…。！？、，；：।؟])+")]
    private static partial Regex Chunk();

    [GeneratedRegex(@"^(\p{L}{1,2}\.)+\p{L}$")]
    private static partial Regex Dotted();

    private void EndSentence()
    {
        if (tokens > 0)
        {
            sink.EndItem(firstLine);
        }

        (tokens, startsSmall) = (0, null);
    }

    private void Release(string? next)
    {
        if (held is null)
        {
            return;
        }

        // A chunk of nothing but marks opens only if it could not close.
        bool isMarks = !held.Any(char.IsLetterOrDigit);
        bool opens = !isMarks || tokens == 0 || !Closers.Contains(held[0]);
        int start = opens ? held.Length - held.AsSpan().TrimStart(Openers).Length : 0;
        int end = start + held.AsSpan(start).TrimEnd(Closers).Length;
        (string word, string tail) = (held[start..end], held[end..]);
        if (isMarks && word.Length == 0 && tail.StartsWith("...", StringComparison.Ordinal))
        {
            (word, tail) = ("...", tail.TrimStart('.'));
        }

        string following = next?.TrimStart(Openers.ToCharArray()).TrimEnd(Closers.ToCharArray()) ?? "";
        bool isShortened = tail.StartsWith('.') && IsAbbreviation(word, following);
        if (isShortened)
        {
            // At a sentence's end its full stop serves twice.
            bool endsToo = next is null || (!Titles.Contains(word) && Starters.Contains(following));
            (word, tail) = (word + ".", endsToo && tail.Length == 1 ? tail : tail[1..]);
        }

        AddMarks(held[..start], opens: true);
        startsSmall ??= word is [char first, ..] && char.IsLetter(first) ? char.IsLower(first) : null;
        Add(word.Length == 0 ? [] : isMarks ? [style.Mark(word, opens: false)] : style.Word(word).AsEnumerable<string?>());
        AddMarks(tail, opens: false);
        string marks = isMarks ? held : tail;
        bool stops = marks.Any(Stops.Contains) && !marks.AsSpan().ContainsAny(",;:");
        bool goesOn = following is [char letter, ..] ? char.IsLower(letter) && startsSmall != true
            : next is not null && next.All(mark => Stops.Contains(mark) || "”’»)]".Contains(mark));
        if (stops && !goesOn)
        {
            EndSentence();
        }
    }

    private static bool IsAbbreviation(string word, string following) => Titles.Contains(word) || Abbreviations.Contains(word)
        || (BeforeNumbers.Contains(word) && following is [>= '0' and <= '9', ..])
        || (word is [char initial] && char.IsUpper(initial) && initial != 'I')
        || Dotted().IsMatch(word);

    // Underscores and stars around a word are emphasis.
    private void AddMarks(string marks, bool opens) =>
        Add(marks.Where(mark => mark is not ('_' or '*')).Select(mark => style.Mark($"{mark}", opens)));

    private void Add(IEnumerable<string?> words)
    {
        foreach (string word in words.OfType<string>())
        {
            firstLine = tokens++ == 0 ? heldLine : firstLine;
            sink.AddWord(word);
        }
    }
}
