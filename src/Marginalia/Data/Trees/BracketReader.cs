namespace Marginalia.Data;

/// <summary>
/// Reads Penn brackets with an explicit stack, so any depth is safe. A header above the first tree is passed over, as
/// are lines of comment or markup between trees.
/// </summary>
internal sealed class BracketReader(LineReader lines)
{
    public const string Example = "(S (NP (DT the) (NN dog)) (VP (VBZ barks)))";

    private readonly Stack<OpenNode> open = [];
    private readonly Queue<(Tree, int)> finished = [];
    private readonly List<OpenNode> leaves = [];
    private bool seenTree;

    /// <summary>Whether the leaves have a lemma after their word, as in the CESS treebanks.</summary>
    public bool HasLemmas { get; private set; }

    /// <summary>Whether the file's name says brackets, or one of its first lines opens a tree.</summary>
    public static bool Recognises(LineReader lines)
    {
        if (InputFile.ExtensionOf(lines.Name) is ".MRG" or ".TREE" or ".TREES" or ".PSD")
        {
            return true;
        }

        // A tree may come first, or under one title line. The Chinese and Arabic treebanks have markup around it.
        ReadOnlySpan<char> text = lines.Preview().TrimStart();
        while (text.StartsWith('<') && text.IndexOfAny('\r', '\n') is > 0 and int end && text[..end].TrimEnd().EndsWith('>'))
        {
            text = text[end..].TrimStart();
        }

        return OpensTree(text) || OpensTree(text[(text.IndexOfAny('\r', '\n') + 1)..].TrimStart());
    }

    /// <summary>Each tree, with the line on which it starts.</summary>
    public IEnumerable<(Tree Tree, int Line)> Read()
    {
        while (ReadLine())
        {
            while (finished.TryDequeue(out (Tree, int) entry))
            {
                yield return entry;
            }
        }

        if (open.Count > 0)
        {
            const string Problem = "The tree that starts here is never closed. Add the missing ')'.";
            throw new InputException(Problem, lines.Name, open.Last().Line);
        }
    }

    // "((" or "(label (", which prose in parentheses hardly ever starts with.
    private static bool OpensTree(ReadOnlySpan<char> text)
    {
        if (!text.StartsWith('('))
        {
            return false;
        }

        text = text[1..].TrimStart();
        return text[AtomLength(text)..].TrimStart().StartsWith('(');
    }

    private static int AtomLength(ReadOnlySpan<char> text)
    {
        int length = 0;
        while (length < text.Length && text[length] is not ('(' or ')') && !char.IsWhiteSpace(text[length]))
        {
            length++;
        }

        return length;
    }

    // Only an ASCII space ends a word. Treebanks keep others, such as a thin or no-break space, inside one.
    private static int WordLength(ReadOnlySpan<char> text) =>
        (text.IndexOfAny("() \t") is >= 0 and int end ? text[..end] : text).TrimEnd().Length;

    private bool ReadLine()
    {
        if (!lines.TryRead(out ReadOnlySpan<char> text))
        {
            return false;
        }

        text = text.TrimStart();

        // A line that closes two brackets at once is a damaged tree, which must not be lost as a header.
        bool isHeader = !seenTree && !text.StartsWith('(') && !text.Contains("))", StringComparison.Ordinal);
        bool isMarkup = text.StartsWith('<') && text.TrimEnd().EndsWith('>') && !text.Contains("))", StringComparison.Ordinal);
        if (open.Count == 0 && (isHeader || isMarkup || text.StartsWith('#') || text.StartsWith("*x*")))
        {
            return true;
        }

        while (!text.IsEmpty)
        {
            bool hasLabel = open.TryPeek(out OpenNode? node) && node.Label is not null;
            int length = Math.Max(1, hasLabel ? WordLength(text) : AtomLength(text));
            Take(text[..length]);
            text = text[length..].TrimStart();
        }

        return true;
    }

    private void Take(ReadOnlySpan<char> token)
    {
        open.TryPeek(out OpenNode? node);
        if (token is "(")
        {
            open.Push(node?.Word is null ? new OpenNode(lines.Line) : throw Untagged(node.Word));
            seenTree = true;
        }
        else if (node is null)
        {
            throw lines.Error($"'{token}' stands outside any tree. Remove it, or add the missing '('. "
                + "If this file is plain text, say --format text.");
        }
        else if (token is ")")
        {
            Close();
        }
        else if (node.Children.Count > 0 || node.Lemma is not null)
        {
            throw Untagged(token.ToString());
        }
        else if (node.Label is null)
        {
            node.Label = token.ToString();
        }
        else if (node.Word is not null)
        {
            node.Lemma = token.ToString();
        }
        else
        {
            node.Word = token.ToString();
            leaves.Add(node);
        }
    }

    private void Close()
    {
        OpenNode node = open.Pop();
        if (node.Word is null && node.Children.Count == 0)
        {
            throw lines.Error($"The brackets ({node.Label}) hold no word. Write each word as (TAG word).");
        }

        // Only the outermost brackets go without a label. Inside a tree they are the start of the next one.
        if (node.Label is null && open.Count > 0 && open.Peek().Children.Count > 0 && open.Peek().Label is null)
        {
            const string Problem = "The tree that starts here runs into the next one. Add the missing ')'.";
            throw new InputException(Problem, lines.Name, open.Last().Line);
        }

        Tree tree = node.Word is null ? new Tree(node.Label ?? "", node.Children) : new Tree(node.Label!, node.Word);
        if (open.TryPeek(out OpenNode? parent))
        {
            parent.Children.Add(tree);
        }
        else
        {
            CheckLemmas();
            finished.Enqueue((tree, node.Line));
        }
    }

    // Two words under one tag are a fault, unless every leaf has two and the second is often like the first.
    private void CheckLemmas()
    {
        List<OpenNode> doubled = leaves.FindAll(leaf => leaf.Lemma is not null);
        if (doubled.Count > 0 && !HasLemmas)
        {
            int alike = doubled.Count(leaf => char.ToUpperInvariant(leaf.Word![0]) == char.ToUpperInvariant(leaf.Lemma![0]));
            HasLemmas =
                doubled.Count > 1 && doubled.Count == leaves.Count(leaf => leaf.Word![0] != '*') && 2 * alike > doubled.Count
                ? true
                : throw Untagged(doubled[0].Lemma!, doubled[0].Line);
        }

        leaves.Clear();
    }

    private InputException Untagged(string word, int? line = null) => new(
        $"The word '{word}' has no tag of its own. Write each word as (TAG word). "
            + "If this file is plain text, say --format text.",
        lines.Name,
        line ?? lines.Line);

    private sealed class OpenNode(int line)
    {
        public int Line { get; } = line;

        public string? Label { get; set; }

        public string? Word { get; set; }

        public string? Lemma { get; set; }

        public List<Tree> Children { get; } = [];
    }
}
