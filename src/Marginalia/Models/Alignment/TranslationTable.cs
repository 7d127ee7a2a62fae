using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Alignment;

/// <summary>
/// p(target word | source word), sparse. In a file, <c>translations</c> has rows of a source id, a target id and a
/// probability, sorted, and <c>unlisted</c> has each source word's probability of any one other target word.
/// </summary>
internal sealed class TranslationTable
{
    // A count below both this and a hundredth of the prior is not worth a row.
    private const double LeastListed = 1e-6;

    private readonly int[] rowStarts;
    private readonly int[] targets;
    private readonly double[] chances;
    private readonly double[] unlisted;

    /// <param name="file">The file.</param>
    /// <param name="sourceWords">The source words, with the one for none.</param>
    /// <param name="targetWords">The target words.</param>
    public TranslationTable(ModelFile file, int sourceWords, int targetWords)
    {
        Matrix<double> rows = file.Within("translations", null, 3, "a source, a target and a probability", 0, int.MaxValue);
        unlisted = file.Within("unlisted", 1, sourceWords, "one entry a source word, and one for none", 0, 1)[0].ToArray();
        (rowStarts, targets, chances) = (new int[sourceWords + 1], new int[rows.Rows], new double[rows.Rows]);
        (double, double) last = (-1, -1);
        for (int row = 0; row < rows.Rows; row++)
        {
            (double source, double target) = (rows[row, 0], rows[row, 1]);
            if (!double.IsInteger(source) || !double.IsInteger(target) || source >= sourceWords || target >= targetWords
                || (source, target).CompareTo(last) <= 0)
            {
                string problem = Invariant($"Row {row} of 'translations' (counting from 0) is out of order, or names no word. ");
                throw file.Error(
                    problem + "Give places in the vocabularies, sorted and without repeats.",
                    file.Tables["translations"].Lines?[row]);
            }

            (last, targets[row], chances[row]) = ((source, target), (int)target, rows[row, 2]);
            rowStarts[(int)source + 1]++;
        }

        for (int source = 0; source < sourceWords; source++)
        {
            int listed = rowStarts[source + 1];
            rowStarts[source + 1] += rowStarts[source];
            double total = Row(source).Sum(entry => entry.Chance) + (unlisted[source] * (targetWords - listed));
            if (Math.Abs(total - 1) > ModelFile.RowTolerance)
            {
                throw file.Error(Invariant(
                    $"The translations of source word {source} (counting from 0) sum to {total:G6}. Make them sum to 1."));
            }
        }
    }

    public int Count => targets.Length;

    public double this[int source, int target] =>
        Array.BinarySearch(targets, rowStarts[source], rowStarts[source + 1] - rowStarts[source], target) is >= 0 and int place
            ? chances[place]
            : unlisted[source];

    /// <summary>Adds the tables of the smoothed ratios of some counts.</summary>
    public static void Write(WordPairs pairs, TranslationCounts counts, ModelFile file)
    {
        List<double> rows = [];
        double[] unlisted = new double[counts.BySource.Length];
        double least = Math.Max(LeastListed, counts.Prior / 100);
        for (int source = 0; source < unlisted.Length; source++)
        {
            // The word for none always has a row, so that the table is never empty.
            int first = pairs.RowStarts[source];
            int[] slots = [.. Enumerable.Range(first, pairs.RowStarts[source + 1] - first)
                .Where(slot => counts.BySlot[slot] > least || (slot == first && source == unlisted.Length - 1))
                .OrderBy(slot => pairs.SlotTargets[slot])];
            double total = slots.Sum(slot => Math.Max(0, counts.BySlot[slot])) + (counts.Prior * pairs.TargetWords);
            unlisted[source] = counts.Prior / total;
            Array.ForEach(slots, slot => rows.AddRange(
                source, pairs.SlotTargets[slot], (Math.Max(0, counts.BySlot[slot]) + counts.Prior) / total));
        }

        file.Add("translations", new Matrix<double>([.. rows], 0, rows.Count / 3, 3, 3));
        file.Add("unlisted", unlisted);
    }

    public IEnumerable<(int Target, double Chance)> Row(int source) =>
        Enumerable.Range(rowStarts[source], rowStarts[source + 1] - rowStarts[source])
            .Select(place => (targets[place], chances[place]));
}
