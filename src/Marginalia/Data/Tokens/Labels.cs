namespace Marginalia.Data;

/// <summary>Labels as files write them.</summary>
internal static class Labels
{
    /// <summary>A label, or null for a mark that it is not known.</summary>
    public static string? Of(ReadOnlySpan<char> text) =>
        text is "" or "_" or "?" ? null : string.Intern(Vocabulary.Compose(text.ToString()));
}
