using System.Globalization;
using System.Text;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>The one place where a line or a cell of text becomes tokens, for every model.</summary>
internal abstract class Tokenizer
{
    /// <summary>Cuts at white space.</summary>
    public static Tokenizer Whitespace { get; } = new ByWhitespace();

    /// <summary>Makes each character a token, with its accents. A space is one too.</summary>
    public static Tokenizer Characters { get; } = new ByCharacter();

    /// <summary>
    /// Makes a token of each run of letters, digits, marks and underscores, with apostrophes inside it, in lower case.
    /// </summary>
    public static Tokenizer Words() => new ByWord();

    /// <summary>The tokeniser that the user asks for, or that of the model, or the usual one for the family.</summary>
    public static Tokenizer For(ReadOptions options, Wanted wanted) =>
        options.Format == DataFormat.Characters
            || (options.Format != DataFormat.Text && options.ModelWords is { ByCharacter: true })
            || (options.Format == DataFormat.Auto && options.Remembered is { Format: DataFormat.Characters }) ? Characters
        : wanted == Wanted.Items ? Words()
        : Whitespace;

    public abstract void Split(ReadOnlySpan<char> text, IWordSink sink);

    private sealed class ByWhitespace : Tokenizer
    {
        public override void Split(ReadOnlySpan<char> text, IWordSink sink)
        {
            // With no separators given, SplitAny splits at any white space.
            foreach (Range word in text.SplitAny(ReadOnlySpan<char>.Empty))
            {
                if (!text[word].IsEmpty)
                {
                    sink.AddWord(text[word]);
                }
            }
        }
    }

    private sealed class ByCharacter : Tokenizer
    {
        public override void Split(ReadOnlySpan<char> text, IWordSink sink)
        {
            while (!text.IsEmpty)
            {
                int length = StringInfo.GetNextTextElementLength(text);
                sink.AddWord(text[..length]);
                text = text[length..];
            }
        }
    }

    private sealed class ByWord : Tokenizer
    {
        private char[] lowered = [];

        public override void Split(ReadOnlySpan<char> text, IWordSink sink)
        {
            text = Ascii.IsValid(text) ? text : Vocabulary.Compose(text.ToString());
            Span<char> letters = Buffers.Reserve(ref lowered, text.Length);
            text.ToLowerInvariant(letters);
            letters.Replace('’', '\'');
            for (int end = 0, start = 0; end <= letters.Length; end++)
            {
                bool continues = end < letters.Length && (IsPartOfWord(letters[end])
                    || (letters[end] == '\'' && end > start && end + 1 < letters.Length && char.IsLetter(letters[end + 1])));
                if (!continues && end > start)
                {
                    sink.AddWord(letters[start..end]);
                }

                start = continues ? start : end + 1;
            }
        }

        private static bool IsPartOfWord(char letter) => char.IsLetterOrDigit(letter) || letter == '_' || char.IsSurrogate(letter)
            || char.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;
    }
}
