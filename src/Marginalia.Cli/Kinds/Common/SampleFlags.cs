namespace Marginalia.Cli.Kinds;

/// <summary>The flags that limit what <c>sample</c> draws and <c>guide</c> allows.</summary>
internal static class SampleFlags
{
    public static readonly Flag<int?> Longest =
        MaxLength.Saying("Draw again past this many words; the length, if there is no end word.");

    private const string Blank = "_";

    private static readonly Flag<string?> Template =
        Flag.Text("--template", "TEXT", $"A sentence with {Blank} for each word to fill in.");
    private static readonly Flag<string[]> Containing = new("--contains", "PHRASE", "Words that must occur. May be repeated.");
    private static readonly Flag<string[]> Excluding = new("--excludes", "PHRASE", "Words that must not occur. May be repeated.");
    private static readonly Flag<string?> Pattern =
        Flag.Text("--pattern", "REGEX", "A regular expression that the whole text must match.");
    private static readonly Flag<string?> Suffix = Flag.Text("--suffix", "PHRASE", "What the text must end with.");
    private static readonly Flag<int?> Shortest = Flag.Count("--min-length", "The fewest words or pieces.");

    /// <summary>The parts of a constraint, besides its greatest length.</summary>
    public static Flag[] Constraining => [Template, Containing, Excluding, Pattern, Suffix, Shortest];

    /// <summary>Those of every kind that can be constrained.</summary>
    public static Flag[] OfChains => [Longest, .. Constraining, DataFlags.TokenizerOfIds];

    public static bool IsConstrained(Call call) => Constraining.Any(call.Has);

    public static Constraint ReadConstraint(Call call, Model model) => new()
    {
        Template = call.Get(Template) is { } text ? Split(text, model.KnownWords?.ByCharacter == true) : null,
        Containing = call.Get(Containing) ?? [],
        Excluding = call.Get(Excluding) ?? [],
        Pattern = call.Get(Pattern),
        Suffix = call.Get(Suffix),
        MinLength = call.Get(Shortest),
        MaxLength = call.Get(Longest),
    };

    /// <summary>Sentences that are drawn under the flags' constraint, and its probability.</summary>
    public static Report Draw(Model model, Call call, int count, long seed)
    {
        var guide = new Guide(model, ReadConstraint(call, model));
        var report = new Report();
        report.AddNumber("log_probability", guide.LogProbability, "0.0000");
        return Shown.Sentences(guide.SampleWords(count, seed), model, report);
    }

    private static string?[] Split(string text, bool byCharacter)
    {
        var builder = new CorpusBuilder(source: null);
        CorpusReader.AddLine(builder, text, byCharacter);
        builder.EndSentence(1);
        return [.. builder.Build()[0].Select(word => word == Blank ? null : word)];
    }
}
