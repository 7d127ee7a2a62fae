using Marginalia.Data;

namespace Marginalia.Evaluation;

/// <summary>Labelled bracket F1 as EVALB computes it with Collins's parameters.</summary>
internal static class LabelledEvaluation
{
    private static readonly HashSet<string> Punctuation = [",", ":", "``", "''", "."];

    /// <summary>Compares trees over the same words. The gold tags say which words are punctuation.</summary>
    /// <param name="gold">The gold trees, as they stand in the file.</param>
    /// <param name="guesses">A tree for each over its words with punctuation, or null to skip it.</param>
    /// <param name="unparsed">How many of the guesses stand in for a missing parse.</param>
    public static BracketScore Compare(Treebank gold, IReadOnlyList<Tree?> guesses, int unparsed = 0)
    {
        List<(Bracketing, IEnumerable<(int, int)>)> unlabelled = [];
        (long shared, long wanted, long found, long tagged, long words) = (0, 0, 0, 0, 0);
        (int items, int exact) = (0, 0);
        foreach ((Tree raw, Tree? guess) in gold.Trees.Zip(guesses))
        {
            if (guess is null || TreeCleaning.Clean(raw) is not { } tree)
            {
                continue;
            }

            Tree[] tags = [.. tree.Leaves()];
            int[] places = Places(tags, Counts);
            List<(string, int, int)> right = Brackets(tree, places);
            List<(string, int, int)> guessed = Brackets(guess, places);
            Dictionary<(string, int, int), int> left = right.CountBy(bracket => bracket).ToDictionary();
            int matched = guessed.CountBy(bracket => bracket).Sum(pair => Math.Min(pair.Value, left.GetValueOrDefault(pair.Key)));
            (shared, wanted, found) = (shared + matched, wanted + right.Count, found + guessed.Count);
            exact += matched == right.Count && matched == guessed.Count ? 1 : 0;
            tagged += tags.Zip(guess.Leaves()).Count(pair => pair.First.Label == pair.Second.Label && Counts(pair.First));
            words += places[^1];
            items++;

            int[] bare = Places(tags, Bracketing.IsWord);
            if (bare[^1] > 1)
            {
                unlabelled.Add((Bracketing.Of(tree), guess.Spans().Select(span => (bare[span.Start], bare[span.End]))));
            }
        }

        if (items == 0)
        {
            throw new InputException("No tree can be scored. Give trees with words, within --max-length.", gold.Source);
        }

        return BracketEvaluation.Compare(unlabelled) with
        {
            Items = items,
            Skipped = gold.Trees.Count - items,
            Labelled = new LabelledF1
            {
                Precision = Percent(shared, found),
                Recall = Percent(shared, wanted),
                ExactMatch = Percent(exact, items),
                TagAccuracy = Percent(tagged, words),
                Unparsed = unparsed,
            },
        };
    }

    private static bool Counts(Tree leaf) => !(leaf.IsPunctuation ?? Punctuation.Contains(leaf.Label));

    private static double Percent(long part, long whole) => whole == 0 ? 100 : 100.0 * part / whole;

    /// <summary>For each boundary between words, how many counted words come before it.</summary>
    private static int[] Places(Tree[] tags, Func<Tree, bool> counts)
    {
        int[] places = new int[tags.Length + 1];
        for (int word = 0; word < tags.Length; word++)
        {
            places[word + 1] = places[word] + (counts(tags[word]) ? 1 : 0);
        }

        return places;
    }

    private static List<(string, int, int)> Brackets(Tree tree, int[] places) =>
    [
        .. from span in tree.Spans()
           where span.Node.Word is null && places[span.Start] < places[span.End]
           where span.Node != tree || !TreeCleaning.IsWrapper(tree)
           let label = TreeCleaning.Category(span.Node.Label)
           select (label == "PRT" ? "ADVP" : label, places[span.Start], places[span.End]),
    ];
}
