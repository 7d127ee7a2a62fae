namespace Marginalia.Data;

/// <summary>A tree's words and unlabelled half-open spans, without punctuation or empty elements.</summary>
internal sealed record Bracketing(IReadOnlyList<string> Words, HashSet<(int Start, int End)> Spans)
{
    // The tags that the grammar-induction literature leaves out.
    private static readonly HashSet<string> NotWords = [",", ".", ":", "``", "''", "-LRB-", "-RRB-", "#", "$"];

    public static bool IsWord(Tree leaf) =>
        leaf.Label != TreeCleaning.EmptyTag && !(leaf.IsPunctuation ?? NotWords.Contains(leaf.Label));

    public static Bracketing Of(Tree tree)
    {
        List<string> words = [];
        HashSet<(int, int)> spans = [];
        Stack<int> starts = [];
        foreach ((Tree node, bool entering) in tree.Walk())
        {
            if (node.Word is null && entering)
            {
                starts.Push(words.Count);
            }
            else if (node.Word is null)
            {
                spans.Add((starts.Pop(), words.Count));
            }
            else if (entering && IsWord(node))
            {
                words.Add(node.Word);
            }
        }

        return new Bracketing(words, spans);
    }
}
