using System.Text;
using System.Text.RegularExpressions;
using Marginalia.Learning;
using static Marginalia.Benchmarks.BayesianChains.BayesianChainsCommand;

namespace Marginalia.Benchmarks.BayesianChains;

/// <summary>
/// Word alignment of programs' messages with their translations. Nobody has linked their words, but a word that occurs once
/// on each side with the same spelling, such as a name, shows a link that the aligner cannot see by spelling.
/// </summary>
internal static partial class Translations
{
    private const int HeldOut = 2000;

    public static void Compare(string folder)
    {
        string[] lines = [.. Directory.GetFiles(folder, "*.mo").Order(StringComparer.Ordinal).SelectMany(Messages)
            .Select(pair => (Source: Words(pair.Source), Target: Words(pair.Target)))
            .Where(
                pair => pair.Source.Length is >= 5 and <= 60 && pair.Target.Length is >= 5 and <= 60
                    && !pair.Source.SequenceEqual(pair.Target))
            .Select(pair => string.Join(' ', [.. pair.Source, "|||", .. pair.Target, "|||", .. Copied(pair.Source, pair.Target)]))
            .Distinct()];
        new Random(1).Shuffle(lines);
        (ParallelCorpus train, ParallelCorpus held) =
            (ParallelCorpus.FromLines(lines[HeldOut..]), ParallelCorpus.FromLines(lines[..HeldOut]));
        Console.WriteLine($"{train.Count:N0} pairs with {train.Target.TokenCount:N0} target words.\n");
        Header("Model", "Method", "Passes", "Held-out perplexity", "Copied words linked", "Seconds");
        foreach (AlignmentModel alignment in (AlignmentModel[])[AlignmentModel.Ibm1, AlignmentModel.Hmm])
        {
            foreach (TrainingMethod method in
                (TrainingMethod[])[TrainingMethod.Em, TrainingMethod.Collapsed, TrainingMethod.TokenCollapsed])
            {
                TrainingResult<Aligner> result =
                    Aligner.Train(train, new AlignerOptions { Alignment = alignment, Method = method });
                Row(
                    $"{alignment}".ToLowerInvariant(), ChoiceNames.Of(method), $"{result.Summary.Steps}",
                    $"{result.Model.Score(held).Perplexity:0.0}",
                    $"{result.Model.Evaluate(train).Recall:0.0}%", $"{result.Summary.Elapsed.TotalSeconds:0.0}");
            }
        }
    }

    /// <summary>
    /// A catalogue has two tables of lengths and offsets. Plural forms follow a zero byte, and a context precedes a four.
    /// </summary>
    private static IEnumerable<(string Source, string Target)> Messages(string path)
    {
        byte[] bytes = File.ReadAllBytes(path);
        int At(int offset) => BitConverter.ToInt32(bytes, offset);
        string Text(int table, int index) =>
            Encoding.UTF8.GetString(bytes, At(table + (8 * index) + 4), At(table + (8 * index)))
                .Split('\0')[0].Split('\u0004')[^1];
        return Enumerable.Range(0, (uint)At(0) == 0x950412DE ? At(8) : 0)
            .Select(index => (Text(At(12), index), Text(At(16), index))).Where(pair => !pair.Item2.Contains('\uFFFD'));
    }

    private static string[] Words(string text) => [.. Word().Matches(text.ToLowerInvariant()).Select(match => match.Value)];

    private static IEnumerable<string> Copied(string[] source, string[] target) =>
        from word in target.Index()
        where word.Item.Length > 2 && source.Count(word.Item) == 1 && target.Count(word.Item) == 1
        select $"{Array.IndexOf(source, word.Item)}-{word.Index}";

    [GeneratedRegex(@"%?\w+|[^\w\s|]")]
    private static partial Regex Word();
}
