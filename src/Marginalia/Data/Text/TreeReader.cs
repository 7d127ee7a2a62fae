namespace Marginalia.Data;

/// <summary>Reads the trees of an input's current file, in the conventions of any well-known treebank.</summary>
internal static class TreeReader
{
    /// <summary>Each tree, with the line of its file on which it starts.</summary>
    public static IEnumerable<(Tree Tree, int Line)> Read(DataInput input)
    {
        RememberedReading? earlier = input.Options.Remembered;
        IReadOnlyList<string>? tags = input.Options.PunctuationTags ?? earlier?.PunctuationTags;
        input.Reading = input.Reading with { PunctuationTags = tags };
        var conventions = new TreeConventions(tags);
        var brackets = new BracketReader(input.Lines);
        bool asWritten = tags is null && earlier is { KeepsFirstTokens: true };
        foreach ((Tree written, int line) in brackets.Read())
        {
            if ((asWritten ? written : conventions.Apply(written)) is { } tree)
            {
                yield return (tree, line);
            }
            else
            {
                input.Log.Drop("holding only a note");
            }
        }

        if (conventions.Notes + conventions.EmptyElements > 0)
        {
            input.Log.Warn(
                "Nodes such as (ID …) and (CODE …), and empty elements such as *pro*, are not read as words.", "notes");
        }

        if (brackets.HasLemmas)
        {
            input.Log.Warn("Each leaf has a word and then a lemma. The lemmas are left out.", "lemmas");
        }

        if (conventions.DoubtfulTags is [_, ..] doubtful)
        {
            string list = ReadLog.Shorten(string.Join(',', doubtful));
            input.Log.Warn($"No tag is known as punctuation. If these are, give --punctuation-tags {list}.", "punctuation");
        }
    }
}
