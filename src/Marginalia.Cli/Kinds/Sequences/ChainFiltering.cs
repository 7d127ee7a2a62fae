using System.Text.Json.Nodes;

namespace Marginalia.Cli.Kinds;

/// <summary>What <c>filter</c> prints for a chain.</summary>
internal static class ChainFiltering
{
    private static readonly Flag<bool> EachLine =
        Flag.Switch("--each-line", "Each line of text is a sequence; otherwise a blank line starts one.");

    public static Flag[] Flags =>
        [Predict.Saying("Print the N likeliest next symbols instead; for numbers, the next step's mean."), EachLine];

    public static void Follow(ChainModel chain, Call call, LiveRows rows)
    {
        (string path, ReadOptions options) = (call.DataPath, chain.Space.Complete(call.Reading));
        string key = call.Has(Predict) ? "predictions" : chain is Hhmm ? "levels" : "probabilities";
        if (chain is Hhmm { CanFlatten: false } deep && !call.Has(Predict))
        {
            rows.Print(key, deep.FilterLevels(deep.ReadData(path, options)).SelectMany(steps => steps).Select(LiveRows.Of));
        }
        else
        {
            rows.Follow(key, path, options, input => Beliefs(chain, call, input));
        }
    }

    private static IEnumerable<(string Text, object Json)> Beliefs(ChainModel chain, Call call, DataInput input)
    {
        (ChainFilter filter, string? missing, int? count) = (chain.CreateFilter(), input.Options.Missing, call.Get(Predict));
        return StepStream.Read(input, call.Get(EachLine)).Select(step =>
        {
            if (step.StartsSequence)
            {
                filter.Reset();
            }

            try
            {
                IReadOnlyList<double> shares = step.Values is { } values
                    ? filter.Observe(values)
                    : filter.Observe(step.Symbol == missing ? null : step.Symbol);
                return count is not null ? Next(chain, filter, count.Value)
                    : chain is Hhmm levels ? LiveRows.Of(levels.ByLevel(shares))
                    : LiveRows.Of(shares);
            }
            catch (InputException error)
            {
                throw input.Error(step.Line, error.Message);
            }
        });
    }

    private static (string Text, object Json) Next(ChainModel chain, ChainFilter filter, int count)
    {
        if (chain.Vocabulary.Count == 0)
        {
            return LiveRows.Of(filter.PredictMean());
        }

        (double Chance, string Word)[] top =
            [.. filter.PredictSymbols().Zip(chain.Vocabulary).OrderByDescending(word => word.First).Take(count)];
        return (
            string.Join('\t', top.Select(word => $"{word.Word}\t{word.Chance:0.000000}")),
            new JsonObject(top.Select(word => KeyValuePair.Create<string, JsonNode?>(word.Word, word.Chance))));
    }
}
