namespace Marginalia.Data;

/// <summary>Takes from a treebank's trees what parsers do not predict.</summary>
internal static class TreeCleaning
{
    public const string EmptyTag = "-NONE-";

    /// <summary>The tree without empty elements, function tags and indices, or null if it has no word.</summary>
    public static Tree? Clean(Tree tree) => tree.Fold<Tree?>((node, parts) =>
    {
        if (node.Word is not null)
        {
            return node.Label == EmptyTag ? null : node;
        }

        Tree[] kept = [.. parts.OfType<Tree>()];
        return kept.Length == 0 ? null : new Tree(Category(node.Label), kept);
    });

    /// <summary>NP for NP-SBJ-1 or NP=2. A label that starts with a hyphen stays whole.</summary>
    public static string Category(string label) =>
        label.AsSpan().IndexOfAny('-', '=') is > 0 and int end ? label[..end] : label;

    /// <summary>Whether an outermost node is only there to hold the tree.</summary>
    public static bool IsWrapper(Tree root) => root is { Word: null, Label: "" or "ROOT" or "TOP" or "S1" or "VROOT" };
}
