namespace Marginalia.Data;

/// <summary>Words that say nothing about a document's subject.</summary>
internal static class StopWords
{
    /// <summary>The entries of a list, with spaces or commas between them. A line's comment starts with # or |.</summary>
    public static string[] Read(string path) => LineReader.Read(path, lines =>
    {
        List<string> entries = [];
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            entries.AddRange(Tokenizer.Whitespace.Split(line).TakeWhile(entry => entry is not ("#" or "|")));
        }

        return entries.ToArray();
    });

    /// <summary>
    /// Every spelling that an entry may have in the data: as it is written, without the marks around it, and for text that was
    /// cut into words, each of its words.
    /// </summary>
    public static HashSet<string> Spellings(IEnumerable<string> entries, Tokenizer? words) => new(
        entries.SelectMany(entry => (IEnumerable<string>)
        [
            entry,
            .. entry.Split(',', ';').Select(part => Spelling.Lower(Spelling.Compose(part.Trim(' ', '"')))),
            .. words?.Split(entry) ?? [],
        ]),
        StringComparer.OrdinalIgnoreCase);

    /// <summary>English articles, pronouns, prepositions, conjunctions, auxiliaries and the commonest adverbs.</summary>
    public static IReadOnlyList<string> English { get; } = string.Join(
        ' ',
        "a an the this that these those some any each every either neither both all no none other another such same own",
        "much many more most few less least several enough",
        "i me my mine myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers",
        "herself it its itself they them their theirs themselves one who whom whose which what whatever something anything",
        "nothing everything",
        "about above across after against along among around as at before behind below between beyond by down during for",
        "from in into like of off on onto out over per since through to toward towards under until up upon via with within",
        "without and or nor but so yet if than then because although though while whether unless when where why how",
        "be am is are was were been being have has had having do does did doing done will would shall should can could may",
        "might must not very too also just only even still again ever never always here there now once quite rather however",
        "i'm i've i'd i'll we're we've we'd we'll you're you've you'd you'll he's he'd he'll she's she'd she'll it's they're",
        "they've they'd they'll that's there's what's let's isn't aren't wasn't weren't hasn't haven't hadn't don't doesn't",
        "didn't won't wouldn't shan't shouldn't can't cannot couldn't mustn't").Split(' ');
}
