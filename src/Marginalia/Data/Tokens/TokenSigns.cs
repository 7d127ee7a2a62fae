namespace Marginalia.Data;

/// <summary>Watches the first tokens of a text for signs that it needs another tokeniser.</summary>
/// <param name="knows">Whether the model has a word, which is then no sign. Null for training text.</param>
internal sealed class TokenSigns(Func<string, bool>? knows)
{
    private const int MostWatched = 20_000;
    private const int LongestUnspacedWord = 5;
    private int tokens;
    private int punctuated;
    private long letters;
    private long inLongRuns;
    private string? punctuatedExample;

    /// <summary>
    /// Whether most letters are of a script that is written without spaces, and come in runs too long for words.
    /// </summary>
    public bool IsUnspaced => inLongRuns >= 10 && 2 * inLongRuns > letters;

    /// <summary>A token such as <c>Alice,</c>, if enough of them end in punctuation.</summary>
    public string? Punctuated => punctuated >= 2 && 30 * punctuated > tokens ? punctuatedExample : null;

    /// <summary>Whether a token holds the start of a terminal's colour code.</summary>
    public bool HasColours { get; private set; }

    public void Watch(ReadOnlySpan<char> token)
    {
        if (tokens == MostWatched)
        {
            return;
        }

        tokens++;
        HasColours |= token.Contains("\e[", StringComparison.Ordinal);
        letters += token.Length;
        bool isRun =
            token.Length > LongestUnspacedWord && IsUnspacedLetter(token[0]) && IsUnspacedLetter(token[token.Length / 2]);

        // Abbreviations end in a full stop too, and most are short.
        bool endsInMark = token is [_, .., char letter, char mark] && char.IsLetter(letter)
            && (mark is ',' or ';' or '!' or '?' or '”' or '"' || (mark == '.' && token.Length > 5 && token.Count('.') == 1));
        if ((isRun || endsInMark) && knows?.Invoke(token.ToString()) != true)
        {
            inLongRuns += isRun ? token.Length : 0;
            punctuated += endsInMark ? 1 : 0;
            punctuatedExample ??= endsInMark ? token.ToString() : null;
        }
    }

    // Thai and Lao, Burmese, Khmer, kana and Chinese characters.
    private static bool IsUnspacedLetter(char letter) => letter is (>= '\u0e00' and <= '\u0eff') or (>= '\u1000' and <= '\u109f')
        or (>= '\u1780' and <= '\u17ff') or (>= '\u3001' and <= '\u30ff') or (>= '\u3400' and <= '\u9fff') or '，';
}
