using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>Brings the trees of other treebanks to the Penn Treebank's conventions, which all later code assumes.</summary>
/// <param name="punctuationTags">The tags of punctuation, or null for those of the well-known treebanks.</param>
internal sealed partial class TreeConventions(IReadOnlyList<string>? punctuationTags)
{
    // Chinese, Japanese, Arabic, French, German, Dutch, Korean and universal tags.
    private static readonly HashSet<string> KnownPunctuation =
    [
        "PU", "PUL", "PUR", "PUQ", "QUOT", "PUNC", "PUNCT", "PONCT", "PNT", "$.", "$,", "$[", "$*LRB*", "$LRB", "$-LRB-", "LET",
        "SF", "SP", "SS", "SE", "SFN", "SCM",
    ];

    private readonly Dictionary<string, bool> holdsOnlyMarks = [];
    private bool hasPunctuation;

    /// <summary>The nodes that name or annotate a tree, and were left out.</summary>
    public int Notes { get; private set; }

    /// <summary>The leaves that were found to be empty elements without the Penn tag for one.</summary>
    public int EmptyElements { get; private set; }

    /// <summary>Where no tag was known as punctuation, those that have held nothing else.</summary>
    public string[] DoubtfulTags => hasPunctuation || punctuationTags is not null
        ? []
        : [.. holdsOnlyMarks.Where(tag => tag.Value).Select(tag => tag.Key)];

    /// <summary>The tree without notes, and with its empty elements and punctuation marked. Null if it was only a note.</summary>
    public Tree? Apply(Tree tree)
    {
        // Only the Penn historical corpora and their kin put an ID beside the sentence.
        bool hasId = TreeCleaning.IsWrapper(tree) && tree.Children is [_, .., { Label: "ID", Word: not null }];
        Tree? id = hasId ? tree.Children[^1] : null;
        return tree.Fold<Tree?>((node, parts) =>
        {
            if (node == id || (node.Label is "CODE" or "COMMENT" or "METADATA" && (hasId || tree.Children is [_])))
            {
                Notes++;
                return null;
            }

            Tree[] kept = [.. parts.OfType<Tree>()];
            return node.Word is { } word ? Leaf(node, word, hasId) : kept.Length > 0 ? new Tree(node.Label, kept) : null;
        });
    }

    private static bool IsMarks(string word) => word.All(letter => char.IsPunctuation(letter) || letter == '`');

    // Stars around a word may be emphasis, and a star or a zero alone may be a word, so those need more evidence.
    private static bool IsEmpty(string tag, string word, bool hasId) => word[0] is '*' or '0' && (KnownTrace().IsMatch(word)
        || (AnyTrace().IsMatch(word) && (hasId || tag.IndexOf('-', 1) > 0))
        || (hasId && word is "0" or "*" && tag is not ("NUM" or "CD" or "SYM")));

    [GeneratedRegex(@"^\*((pro|PRO|T|ICH|EXP|RNR|OP|con|exp|arb|0)\*(-\d+)?|-\d+)$")]
    private static partial Regex KnownTrace();

    [GeneratedRegex(@"^\*[^*]+\*(-\d+)?$")]
    private static partial Regex AnyTrace();

    private Tree Leaf(Tree leaf, string word, bool hasId)
    {
        string tag = leaf.Label;
        if (tag != TreeCleaning.EmptyTag && IsEmpty(tag, word, hasId))
        {
            EmptyElements++;
            return new Tree(tag, [new Tree(TreeCleaning.EmptyTag, word)]);
        }

        // Spanish and Catalan tags of punctuation start with an F. Elsewhere SP or SF may be a word, so the word is asked too.
        bool isMarks = IsMarks(word);
        bool isKnown = KnownPunctuation.Contains(tag) ? isMarks || tag[0] != 'S' : isMarks && tag is ['F' or 'f', >= 'a', ..];
        bool? isPunctuation = punctuationTags is not null ? punctuationTags.Contains(tag)
            : isKnown ? true
            : null;
        hasPunctuation |= isPunctuation ?? (tag != TreeCleaning.EmptyTag && !Bracketing.IsWord(leaf));
        holdsOnlyMarks[tag] = isMarks && tag != TreeCleaning.EmptyTag && holdsOnlyMarks.GetValueOrDefault(tag, true);
        return isPunctuation is null ? leaf : new Tree(tag, word) { IsPunctuation = isPunctuation };
    }
}
