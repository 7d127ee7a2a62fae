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

    /// <summary>Makes a token of each run of letters, digits, marks and underscores, in lower case.</summary>
    /// <param name="asFirstRelease">Whether to cut and fold as the models of format version 1 were trained.</param>
    public static Tokenizer Words(bool asFirstRelease = false) => new ByWord(asFirstRelease);

    /// <summary>Splits off punctuation, and leaves the text in one piece.</summary>
    public static Tokenizer Prose(ProseStyle style) => new ByPunctuation(style);

    /// <summary>
    /// Another tokeniser's tokens as a bag of words has them: in lower case, and none that is only punctuation.
    /// </summary>
    public static Tokenizer ForBags(Tokenizer inner) => new Folding(inner);

    public abstract void Split(ReadOnlySpan<char> text, IWordSink sink);

    public List<string> Split(ReadOnlySpan<char> text)
    {
        List<string> words = [];
        Split(text, new Relay(word => words.Add(word.ToString())));
        return words;
    }

    private sealed class Relay(Action<ReadOnlySpan<char>> add) : IWordSink
    {
        public void AddWord(ReadOnlySpan<char> word) => add(word);

        public void EndItem(int line)
        {
            // The caller says where an item ends.
        }
    }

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

    private sealed class ByPunctuation(ProseStyle style) : Tokenizer
    {
        public override void Split(ReadOnlySpan<char> text, IWordSink sink)
        {
            var splitter = new ProseSplitter(style, new Relay(sink.AddWord));
            splitter.AddLine(text, 0);
            splitter.EndParagraph();
        }
    }

    private sealed class Folding(Tokenizer inner) : Tokenizer
    {
        public override void Split(ReadOnlySpan<char> text, IWordSink sink) => inner.Split(text, new Relay(token =>
        {
            string word = Spelling.Lower(Spelling.Compose(token.ToString()));
            if (!word.All(letter => char.IsPunctuation(letter) || char.IsWhiteSpace(letter)))
            {
                sink.AddWord(word);
            }
        }));
    }

    private sealed class ByWord(bool asFirstRelease) : Tokenizer
    {
        private const string SoftHyphen = "\u00ad";
        private char[] lowered = [];

        public override void Split(ReadOnlySpan<char> text, IWordSink sink)
        {
            if (!Ascii.IsValid(text))
            {
                string composed = Spelling.Compose(text.ToString());
                text = asFirstRelease ? composed : Spelling.Lower(composed.Replace(SoftHyphen, "", StringComparison.Ordinal));
            }

            Span<char> letters = Buffers.Reserve(ref lowered, text.Length);
            text.ToLowerInvariant(letters);
            letters.Replace('’', '\'');
            for (int end = 0, start = 0; end <= letters.Length; end++)
            {
                bool continues = end < letters.Length && (IsPartOfWord(letters[end])
                    || (Joins(letters[end]) && end > start && end + 1 < letters.Length && char.IsLetter(letters[end + 1])));
                if (!continues && end > start)
                {
                    sink.AddWord(letters[start..end]);
                }

                start = continues ? start : end + 1;
            }
        }

        private static bool IsPartOfWord(char letter) => char.IsLetterOrDigit(letter) || letter == '_' || char.IsSurrogate(letter)
            || char.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

        // Between letters: the apostrophe, the joiners of Persian and Indic scripts, Catalan's dot and Hebrew's quotes.
        private bool Joins(char mark) => mark == '\'' || (!asFirstRelease && mark is '\u200c' or '\u200d' or '·' or '׳' or '״');
    }
}
