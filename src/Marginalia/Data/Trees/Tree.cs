using System.Text;

namespace Marginalia;

/// <summary>A constituency tree: either a tag over one word, or a phrase over other trees. It never changes.</summary>
public sealed class Tree
{
    internal Tree(string tag, string word)
    {
        Label = tag;
        Word = word;
        Children = [];
    }

    internal Tree(string label, IReadOnlyList<Tree> children)
    {
        Label = label;
        Children = children;
    }

    /// <summary>The tag or the phrase's label.</summary>
    public string Label { get; }

    /// <summary>The word under a tag, or null for a phrase.</summary>
    public string? Word { get; }

    /// <summary>The parts of a phrase, from left to right. A tag has none.</summary>
    public IReadOnlyList<Tree> Children { get; }

    /// <summary>The words under this tree, from left to right.</summary>
    public IReadOnlyList<string> Words() =>
        [.. Walk().Where(step => step.Entering && step.Node.Word is not null).Select(step => step.Node.Word!)];

    /// <summary>
    /// Penn brackets on one line. Parentheses inside a word become <c>-LRB-</c> and <c>-RRB-</c>, and white space
    /// becomes an underscore.
    /// </summary>
    public override string ToString()
    {
        var text = new StringBuilder();
        foreach ((Tree node, bool entering) in Walk())
        {
            if (!entering)
            {
                text.Append(')');
                continue;
            }

            text.Append(text.Length == 0 ? "(" : " (").Append(node.Label);
            if (node.Word is { } word)
            {
                AppendWord(text.Append(' '), word);
            }
        }

        return text.ToString();
    }

    /// <summary>Enters and leaves every node in reading order, without recursion, so any depth is safe.</summary>
    internal IEnumerable<(Tree Node, bool Entering)> Walk()
    {
        var pending = new Stack<(Tree Node, bool Entering)>([(this, true)]);
        while (pending.TryPop(out (Tree Node, bool Entering) step))
        {
            yield return step;
            if (step.Entering)
            {
                pending.Push((step.Node, false));
                for (int child = step.Node.Children.Count - 1; child >= 0; child--)
                {
                    pending.Push((step.Node.Children[child], true));
                }
            }
        }
    }

    private static void AppendWord(StringBuilder text, string word)
    {
        foreach (char letter in word)
        {
            _ = letter switch
            {
                '(' => text.Append("-LRB-"),
                ')' => text.Append("-RRB-"),
                _ => text.Append(char.IsWhiteSpace(letter) ? '_' : letter),
            };
        }
    }
}
