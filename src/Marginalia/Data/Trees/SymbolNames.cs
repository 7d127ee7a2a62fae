using System.Text;

namespace Marginalia.Data;

/// <summary>
/// A grammar symbol's name says which treebank nodes it stands for: <c>@NP|JJ</c> for none, <c>S+VP</c> for a chain of two,
/// and <c>NP^S</c> for an NP. In a label itself, each of these marks has a backslash before it.
/// </summary>
internal static class SymbolNames
{
    /// <summary>The start symbol of trees whose outermost brackets have no name.</summary>
    public const string HiddenRoot = "@ROOT";

    private const string Marks = @"\@+^|";

    /// <summary>The symbol that stands for just this label.</summary>
    public static string Of(string label) => label.AsSpan().ContainsAny(Marks)
        ? string.Concat(label.Select(letter => Marks.Contains(letter) ? $"\\{letter}" : $"{letter}"))
        : label;

    /// <summary>The labels of a symbol, from the top down.</summary>
    public static string[] Labels(string symbol)
    {
        if (symbol.StartsWith('@'))
        {
            return [];
        }

        List<string> labels = [];
        var label = new StringBuilder();
        for (int place = 0; place < symbol.Length && symbol[place] != '^'; place++)
        {
            if (symbol[place] == '+')
            {
                labels.Add(label.ToString());
                label.Clear();
                continue;
            }

            place += symbol[place] == '\\' && place + 1 < symbol.Length ? 1 : 0;
            label.Append(symbol[place]);
        }

        return [.. labels, label.ToString()];
    }

    /// <summary>Undoes a <see cref="TreeTransform"/>: the treebank tree that a tree of symbols stands for.</summary>
    public static Tree Restore(Tree symbols)
    {
        List<Tree> top = symbols.Fold<List<Tree>>((node, parts) =>
        {
            List<Tree> below = node.Word is null ? [.. parts.SelectMany(part => part)] : [new Tree("", node.Word)];
            foreach (string label in node.Label.Length == 0 ? [] : Enumerable.Reverse(Labels(node.Label)))
            {
                below = [below is [{ Label: "", Word: { } word }] ? new Tree(label, word) : new Tree(label, below)];
            }

            return below;
        });
        return top is [{ Label.Length: > 0 } only] ? only : new Tree("ROOT", top);
    }
}
