using Marginalia.Numerics;

namespace Marginalia.Models.Dependencies;

/// <summary>A sentence's tokens and their heads, which count from 0 and are -1 for the root.</summary>
internal sealed record DrawnTree(int[] Tokens, int[] Heads);

/// <summary>The probabilities with which a head in one state stops, and with which it makes each child.</summary>
/// <param name="head">The head's token.</param>
/// <param name="context">The sibling's or grandparent's token, or -1.</param>
/// <param name="group">The side and valence, as <see cref="Rules.Group"/> numbers them.</param>
internal delegate (double Stop, double[] Children) HeadChoices(int head, int context, int group);

/// <summary>Tells the generative story of a model with valence, once.</summary>
internal sealed class ValenceSampler(DependencyOrder order, HeadChoices choices, RandomStream random, int limit)
{
    private readonly List<(int Token, int Head)> words = [];
    private RandomStream random = random;

    /// <summary>Null if the sentence passed the limit.</summary>
    public DrawnTree? Draw(ReadOnlySpan<double> roots)
    {
        List<int> inOrder = Grow(random.NextIndex(roots), -1);
        return words.Count > limit
            ? null
            : new DrawnTree(
                [.. inOrder.Select(word => words[word].Token)], [.. inOrder.Select(word => inOrder.IndexOf(words[word].Head))]);
    }

    /// <summary>Adds a word and all under it, and lists them from left to right.</summary>
    private List<int> Grow(int token, int head)
    {
        int word = words.Count;
        words.Add((token, head));
        List<int>[] sides = [[], []];
        for (int side = 0; side < 2; side++)
        {
            int context = order == DependencyOrder.Grandparent && head >= 0 ? words[head].Token : -1;
            while (words.Count <= limit)
            {
                (double stop, double[] children) = choices(token, context, Rules.Group(side, sides[side].Count > 0));
                if (random.NextDouble() < stop)
                {
                    break;
                }

                int child = random.NextIndex<double>(children);
                sides[side].InsertRange(side == 0 ? sides[side].Count : 0, Grow(child, word));
                context = order == DependencyOrder.Sibling ? child : context;
            }
        }

        return [.. sides[0], word, .. sides[1]];
    }
}
