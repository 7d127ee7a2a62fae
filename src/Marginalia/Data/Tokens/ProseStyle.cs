namespace Marginalia.Data;

/// <summary>
/// How the tokens of prose are spelled. Training text follows the Penn Treebank, except that brackets stay themselves. Text for a
/// trained model follows each convention only where its vocabulary does.
/// </summary>
/// <param name="knows">Whether the model has a word, or null for training text.</param>
internal sealed class ProseStyle(Func<string, bool>? knows)
{
    private const string Number = "N";
    private static readonly string[] Clitics = ["n't", "'s", "'re", "'ve", "'ll", "'d", "'m"];

    // Some corpora, such as the Penn Treebank's text for language models, have no punctuation, capitals or digits.
    private readonly bool dropsPunctuation = knows is not null && !knows(".") && !knows(",") && !knows("。");
    private readonly bool isLowerCase = knows is not null && knows("the") && !knows("The") && !knows("I");
    private readonly bool hidesNumbers = knows is not null && knows(Number) && !knows("1") && !knows("2") && !knows("10");

    /// <summary>The tokens of a word: itself, or its stem and a clitic, as in <c>do n't</c>.</summary>
    public string[] Word(string word)
    {
        if (knows?.Invoke(word) == true)
        {
            return [word];
        }

        word = word.Replace('’', '\'');
        word = isLowerCase ? Spelling.Lower(word) : word;
        if (hidesNumbers && char.IsAsciiDigit(word[^1]) && !word.Any(char.IsLetter))
        {
            return [Number];
        }

        string? clitic = word.Equals("cannot", StringComparison.OrdinalIgnoreCase) ? "not" : Array.Find(
            Clitics, each => word.Length > each.Length && word.EndsWith(each, StringComparison.OrdinalIgnoreCase));
        bool splits = clitic is not null && (knows is null || (knows(clitic) && !knows(word)));
        return splits ? [word[..^clitic!.Length], word[^clitic.Length..]] : [word];
    }

    /// <summary>The token of a mark, or null if the model has no punctuation.</summary>
    /// <param name="mark">The mark as it was written.</param>
    /// <param name="opens">Whether it stands before its word.</param>
    public string? Mark(string mark, bool opens)
    {
        string[] choices = mark switch
        {
            "\"" or "“" or "”" or "„" or "«" or "»" => [opens ? "``" : "''", mark, "\""],
            "'" or "‘" or "’" => [opens ? "`" : "'", mark, "'"],
            "—" or "―" or "–" => ["--", mark],
            "…" => ["...", mark],
            _ => [mark],
        };
        return knows is null ? choices[0] : choices.FirstOrDefault(knows) ?? (dropsPunctuation ? null : mark);
    }
}
