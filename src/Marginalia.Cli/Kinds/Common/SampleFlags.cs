using System.Text.RegularExpressions;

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
        Template = call.Get(Template) is { } text ? Split(text, model) : null,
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
        call.Terminal.Warn(guide.Doubts);
        var report = new Report();
        report.AddNumber("log_probability", guide.LogProbability, "0.0000");
        return Shown.Sentences(guide.SampleWords(count, seed), model, report);
    }

    public static RememberedReading Reading(Model model) => RememberedReading.Of(model.File.Properties, model.File.Source);

    private static string?[] Split(string text, Model model)
    {
        if (model.KnownWords is { IsPieces: true } && Reading(model).Tokenizer is { } tokenizer)
        {
            return [.. CutIntoPieces(text, tokenizer.Loaded)];
        }

        var builder = new CorpusBuilder(source: null);
        CorpusReader.AddLine(builder, text, model.KnownWords?.ByCharacter == true);
        builder.EndSentence(1);
        return [.. builder.Build()[0].Select(word => word == Blank ? null : word)];
    }

    /// <summary>The text between the blanks is cut as the tokeniser would. A blank takes the space before it.</summary>
    private static IEnumerable<string?> CutIntoPieces(string text, PieceTokenizer tokenizer) =>
        Regex.Split(text, $@"\s?(?<!\S)({Blank})(?!\w)").Index().Where(part => part.Item != "").SelectMany(part =>
            part.Item == Blank ? [null] : tokenizer.Cut(part.Item, isFirst: part.Index == 0).Cast<string?>());
}
