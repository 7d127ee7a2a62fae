namespace Marginalia.Cli.Kinds;

/// <summary>The flags that limit what <c>sample</c> draws.</summary>
internal static class SampleFlags
{
    public static readonly Flag<int?> Longest =
        MaxLength.Saying("Draw again past this many words; the length, if there is no end word.");
    public static readonly Flag<string?> Template =
        Flag.Text("--template", "TEXT", $"A sentence with {Blank} for each word to fill in.");
    public static readonly Flag<string[]> Containing = new("--contains", "WORD", "A word that must occur. May be repeated.");

    private const string Blank = "_";

    public static bool IsConstrained(Call call) => call.Has(Template) || call.Has(Containing);

    public static Constraint ReadConstraint(Call call, Model model) => new()
    {
        Template = call.Get(Template) is { } text ? Split(text, model.KnownWords?.ByCharacter == true) : null,
        Containing = call.Get(Containing) ?? [],
        MaxLength = call.Get(Longest),
    };

    private static string?[] Split(string text, bool byCharacter)
    {
        var builder = new CorpusBuilder(source: null);
        CorpusReader.AddLine(builder, text, byCharacter);
        builder.EndSentence(1);
        return [.. builder.Build()[0].Select(word => word == Blank ? null : word)];
    }
}
