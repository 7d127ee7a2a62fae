using System.Text;
using System.Text.RegularExpressions;
using Marginalia.Data;
using Marginalia.Inference.Automata;

namespace Marginalia.Tests.Inference.Automata;

public sealed class AutomatonTests
{
    private static readonly TokenAutomata Letters =
        new(new Vocabulary(["a", "b", "A", " ", "é"], null, false) { ByCharacter = true });

    [Fact]
    public void RandomPatternsMatchWhatTheRuntimeMatches()
    {
        var random = new Random(1);
        string[] atoms =
            ["a", "b", ".", " ", "é", @"\w", @"\W", "[^a]", "[a-b ]", @"\b", @"\B", "^", "$", @"\p{Lu}", @"\x61", "(?i:a)"];
        string[] repeats = ["*", "+", "?", "{2}", "{1,2}", "{2,}", "*?"];
        string Draw(int depth) => random.Next(depth == 0 ? 1 : 5) switch
        {
            0 => atoms[random.Next(atoms.Length)],
            1 => $"(?:{Draw(depth - 1)}|{Draw(depth - 1)})",
            2 => $"({Draw(depth - 1)}){repeats[random.Next(repeats.Length)]}",
            _ => Draw(depth - 1) + Draw(depth - 1),
        };

        foreach (string pattern in Enumerable.Range(0, 80).Select(_ => Draw(3)))
        {
            var expected = new Regex($@"\A(?:{pattern})\z");
            AssertAccepts(Letters, Letters.Matching(pattern), 4, text => expected.IsMatch(text), pattern);
        }
    }

    [Theory]
    [InlineData(".*")]
    [InlineData(".{2}")]
    [InlineData("(?i)É+ ?€")]
    [InlineData(@"\w+( \w+)?")]
    [InlineData(@".*\bé\b.*")]
    [InlineData(@"[^\uFFFD]*")]
    public void BytesAreReadAsTheirDecoderReadsThem(string pattern)
    {
        byte[][] pieces = [[0x61], [0x20, 0xC3], [0xC3], [0xA9], [0xE2, 0x82], [0xAC], [0xED, 0xA0]];
        TokenAutomata tokens = Over(Pieces.ByteLevel, [.. pieces.Select(piece => PieceSpelling.ByteLevelName(piece))]);
        var expected = new Regex($@"\A(?:{pattern})\z");
        Dfa automaton = tokens.Matching(pattern);
        Assert.All(Sequences(pieces.Length, 4), ids => Assert.Equal(
            expected.IsMatch(Encoding.UTF8.GetString([.. ids.SelectMany(id => pieces[id])])), Accepts(automaton, ids)));
    }

    [Theory]
    [InlineData("cat", @"\bcat\b")]
    [InlineData(" cat", @" cat\b")]
    [InlineData("Cat s", @"\bCat s\b")]
    [InlineData("at.", @"\bat\.")]
    [InlineData("猫", "猫")]
    public void APhraseIsFoundAsWholeWordsHoweverItIsCut(string phrase, string expected)
    {
        string[] texts = ["c", " c", "C", "at", " cat", "t s", "a", "s", ".", "猫"];
        TokenAutomata[] styles =
        [
            Over(Pieces.ByteLevel, [.. texts.Select(text => PieceSpelling.ByteLevelName(Encoding.UTF8.GetBytes(text)))]),
            Over(Pieces.SentencePiece, [.. texts.Select(text => text.Replace(' ', '▁').Replace(".", "<0x2E>"))]),
            Over(Pieces.WordPiece, [.. texts.Select(text => text[0] == ' ' ? text[1..] : "##" + text)]),
        ];
        foreach (TokenAutomata tokens in styles)
        {
            string form = expected.Replace(@"\b", @"(?:(?<![a-zC])|(?![a-zC]))");
            AssertAccepts(tokens, tokens.Containing([phrase], atEnd: false), 3, text => Regex.IsMatch(text, form), phrase);
            AssertAccepts(tokens, tokens.Containing([phrase], atEnd: true), 3, text => Regex.IsMatch(text, form + "$"), phrase);
        }

        Assert.Equal(
            [" cat.", "cat.", "cat."],
            styles.Select(tokens => tokens.Words.Spell([tokens.Words.Words[4], tokens.Words.Words[8]])));
    }

    [Fact]
    public void CombinationsMeanWhatTheySay()
    {
        Automaton twice =
            Automaton.OverWords(0, (count, word) => Math.Min(3, count + (word == "a" ? 1 : 0)), count => count == 2);
        Automaton whole = Automaton.Containing("ab", "é").Then(twice)
            .Or(Automaton.OfLength(1, 2).And(Automaton.EndingWith("b").Not()));
        bool Expected(string text) => (text.Length is 1 or 2 && !text.EndsWith('b')) || Enumerable.Range(0, text.Length + 1)
            .Any(cut => Regex.IsMatch(text[..cut], "ab|é") && text[cut..].Count(letter => letter == 'a') == 2);
        AssertAccepts(Letters, whole.Compile(Letters), 5, Expected, "the combination");
    }

    [Theory]
    [InlineData("(a|b)*a(a|b){5}", 65)]
    [InlineData("(a*b*)*|a+", 2)]
    [InlineData("a{300}", 302)]
    [InlineData("(?s).*", 1)]
    public void AutomataAreMinimal(string pattern, int states) => Assert.Equal(states, Letters.Matching(pattern).States);

    [Theory]
    [InlineData("(a", "never closed")]
    [InlineData("a)", "closes nothing")]
    [InlineData("[a", "never closed")]
    [InlineData("*a", "repeat of nothing")]
    [InlineData("a{3,2}", "reversed")]
    [InlineData(@"(a)\1", "back-reference")]
    [InlineData("(?=a)a", "look-ahead")]
    [InlineData(@"\p{Greek}", "unknown category")]
    [InlineData(@"a\", "at its end")]
    [InlineData("(a{1000}){1000}", "50,000 states")]
    [InlineData(".*a.{30}", "50,000 states")]
    public void AFaultyPatternIsRefusedWithItsReason(string pattern, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => Letters.Matching(pattern)).Message);

    /// <summary>Every sequence of some tokens, up to a length.</summary>
    internal static IEnumerable<int[]> Sequences(int tokens, int longest) => longest == 0
        ? [[]]
        : Sequences(tokens, longest - 1).SelectMany(rest => Enumerable.Range(0, tokens).Select(first => (int[])[first, .. rest]))
            .Prepend([]);

    private static TokenAutomata Over(Pieces style, string[] names) => new(new Vocabulary(names, null, false) { Pieces = style });

    private static bool Accepts(Dfa automaton, int[] ids) => automaton.Accepts(ids.Aggregate(0, automaton.Next));

    private static void AssertAccepts(TokenAutomata tokens, Dfa automaton, int longest, Func<string, bool> expected, string name)
    {
        foreach (int[] ids in Sequences(tokens.Words.Count, longest))
        {
            string text = tokens.Words.Spell(ids.Select(id => tokens.Words.Words[id]));
            Assert.True(expected(text) == Accepts(automaton, ids), $"{name} on '{text}'");
        }
    }
}
