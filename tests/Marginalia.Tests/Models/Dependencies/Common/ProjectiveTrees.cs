namespace Marginalia.Tests.Models.Dependencies;

/// <summary>One choice of the generative story. The child is null for stopping, and the context is -1 for none.</summary>
internal readonly record struct HeadChoice(int Head, int Side, bool HasChild, int Context, int? Child);

/// <summary>Dependency trees by brute force. Heads count from 0, and the root's is -1.</summary>
internal static class ProjectiveTrees
{
    public static string Tiny => TestFiles.Fixture("Dependencies/tiny.conllu");

    public static List<int[]> All(int length)
    {
        IEnumerable<int[]> lists = [[]];
        for (int word = 0; word < length; word++)
        {
            lists = lists.SelectMany(heads => Enumerable.Range(-1, length + 1).Select(head => (int[])[.. heads, head]));
        }

        return [.. lists.Where(IsTree)];
    }

    /// <summary>Every choice but the root's, with each head's children from the outermost in.</summary>
    public static IEnumerable<HeadChoice> Story(int[] heads, DependencyOrder order)
    {
        for (int head = 0; head < heads.Length; head++)
        {
            for (int side = 0; side < 2; side++)
            {
                int[] children = [.. Enumerable.Range(0, heads.Length)
                    .Where(child => heads[child] == head && child > head == (side == 1))
                    .OrderByDescending(child => Math.Abs(child - head))];
                for (int made = 0; made <= children.Length; made++)
                {
                    int context = order == DependencyOrder.Grandparent ? heads[head]
                        : order == DependencyOrder.Sibling && made > 0 ? children[made - 1]
                        : -1;
                    yield return new HeadChoice(head, side, made > 0, context, made < children.Length ? children[made] : null);
                }
            }
        }
    }

    /// <summary>A corpus of sentences such as "the/DET fox/NOUN". A bare tag is its own word.</summary>
    public static DependencyCorpus Corpus(params string[] sentences) => new(sentences
        .Select(sentence => sentence.Split(' ').Select(word => word.Split('/')).ToArray())
        .Select(words => new DependencySentence([.. words.Select(word => word[0])], [.. words.Select(word => word[^1])])));

    /// <summary>Checks every query of a model on one sentence without punctuation against each tree's probability.</summary>
    public static void CheckQueries(
        DependencyModel model, DependencyCorpus sentence, Func<int[], double> probability, double tolerance)
    {
        int length = sentence.Sentences[0].Words.Count;
        Dictionary<int[], double> trees = All(length).ToDictionary(tree => tree, probability);
        double total = trees.Values.Sum();
        Close.Equal(Math.Log(total), model.Score(sentence).LogLikelihood, 0, tolerance);

        double[,] marginals = model.ArcMarginals(sentence)[0]!;
        for (int child = 0; child < length; child++)
        {
            for (int head = -1; head < length; head++)
            {
                double expected = trees.Where(tree => tree.Key[child] == head).Sum(tree => tree.Value) / total;
                Close.Equal(expected, marginals[head + 1, child + 1], 0, tolerance);
            }
        }

        int[] Parse(DependencyDecoder decoder) =>
            [.. model.Parse(sentence, decoder: decoder).Sentences[0].Heads.Select(head => head!.Value - 1)];
        double Right(int[] tree) => tree.Select((head, child) => marginals[head + 1, child + 1]).Sum();
        Close.Equal(trees.Values.Max(), probability(Parse(DependencyDecoder.Viterbi)), tolerance);
        Close.Equal(trees.Keys.Max(Right), Right(Parse(DependencyDecoder.MinimumRisk)), tolerance);
    }

    private static bool IsTree(int[] heads)
    {
        bool IsUnder(int word, int ancestor, int steps = 0) =>
            word == ancestor || (word >= 0 && steps <= heads.Length && IsUnder(heads[word], ancestor, steps + 1));
        return heads.Count(head => head < 0) == 1 && heads.Index().All(arc => IsUnder(arc.Index, -1) && Enumerable
            .Range(Math.Min(arc.Index, arc.Item) + 1, Math.Abs(arc.Index - arc.Item) - 1)
            .All(between => IsUnder(between, arc.Item)));
    }
}
