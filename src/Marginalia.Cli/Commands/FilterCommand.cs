using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Commands;

/// <summary>Prints a line for each step as it arrives, and keeps nothing.</summary>
internal sealed class FilterCommand : ToolCommand
{
    private readonly Argument<string> model;
    private readonly Argument<string> data;
    private readonly Option<int?> predict;
    private readonly Option<bool> eachLine;
    private readonly DataFlags reading;

    public FilterCommand(Terminal terminal)
        : base(
            terminal,
            "filter",
            "Follow a stream: print the probability of each state after each step, given the steps so far.",
            "filter hmm.safetensors - --format csv",
            "filter lm.safetensors words.txt --each-line --predict 5")
    {
        model = ModelArgument();
        data = DataArgument();
        predict = Flag<int?>("--predict", "N", "Print the N likeliest next symbols instead; for numbers, the next step's mean.");
        eachLine = Flag<bool>("--each-line", null, "Each line of text is a sequence; otherwise a blank line starts one.");
        reading = new DataFlags(this, hasLabels: false);
    }

    protected override Report Run(ParseResult parsed)
    {
        TrainingOptions.RequireAtLeast(1, parsed.GetValue(predict), "predict");
        Model loaded = Model.Load(parsed.GetRequiredValue(model));
        string path = parsed.GetRequiredValue(data);
        if (loaded is Lds system)
        {
            return LineReader.Read(path, lines => Follow(parsed, system, lines), IsLive(path));
        }

        ChainModel chain = DataFlags.ChainOf(loaded, "filter");
        ReadOptions options = chain.Space.Complete(reading.Read(parsed));
        if (chain is Hhmm { CanFlatten: false } deep && parsed.GetValue(predict) is null)
        {
            Print(parsed, "levels", deep.FilterLevels(deep.ReadData(path, options)).SelectMany(steps => steps)
                .Select(Show), null);
        }
        else if (options.Format is DataFormat.Conllu or DataFormat.Brackets or DataFormat.PianoRoll
            || InputFile.ExtensionOf(path) is ".JSON" or ".CONLLU" or ".MRG")
        {
            Follow(parsed, chain, StepStream.Of(chain.ReadData(path, options)), null);
        }
        else
        {
            LineReader.Read(
                path,
                lines => Follow(parsed, chain, StepStream.Read(lines, options, parsed.GetValue(eachLine)), lines),
                IsLive(path));
        }

        return new Report();
    }

    // A pipe with a name has no length, like standard input.
    private static bool IsLive(string path) =>
        path == InputFile.StandardInput || (File.Exists(path) && new FileInfo(path).Length == 0);

    private static (string Text, object Json) Show(IReadOnlyList<double> numbers) =>
        (string.Join('\t', numbers.Select(number => $"{number:0.000000}")), numbers);

    private static (string Text, object Json) Show(double[][] levels) =>
        (string.Join("\t|\t", levels.Select(level => Show(level).Text)), levels);

    private static (string Text, object Json) Predict(ChainModel chain, ChainFilter filter, int count)
    {
        if (chain.Vocabulary.Count == 0)
        {
            return Show(filter.PredictMean());
        }

        (double Chance, string Word)[] top =
            [.. filter.PredictSymbols().Zip(chain.Vocabulary).OrderByDescending(word => word.First).Take(count)];
        return (
            string.Join('\t', top.Select(word => $"{word.Word}\t{word.Chance:0.000000}")),
            new JsonObject(top.Select(word => KeyValuePair.Create<string, JsonNode?>(word.Word, word.Chance))));
    }

    private Report Follow(ParseResult parsed, Lds system, LineReader lines)
    {
        int? ahead = parsed.GetValue(predict);
        IEnumerable<double[][]> steps = Variational.LdsAnswers.Follow(system, lines, reading.Read(parsed), ahead);
        Print(parsed, ahead is null ? "states" : "predictions", steps.Select(Show), lines);
        return new Report();
    }

    private bool Follow(ParseResult parsed, ChainModel chain, IEnumerable<StreamedStep> steps, LineReader? lines)
    {
        ChainFilter filter = chain.CreateFilter();
        string? missing = reading.Read(parsed).Missing;
        int? count = parsed.GetValue(predict);
        (string, object) Take(StreamedStep step)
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
                return count is not null ? Predict(chain, filter, count.Value) : chain is Hhmm levels
                    ? Show(levels.ByLevel(shares))
                    : Show(shares);
            }
            catch (InputException error)
            {
                throw new InputException(error.Message, InputFile.NameOf(parsed.GetRequiredValue(data)), step.Line);
            }
        }

        Print(parsed, count is not null ? "predictions" : chain is Hhmm ? "levels" : "probabilities", steps.Select(Take), lines);
        return true;
    }

    // The JSON is one object, like every command's, with a line for each step so that it too can be read as it comes.
    private void Print(ParseResult parsed, string key, IEnumerable<(string Text, object Json)> rows, LineReader? lines)
    {
        TextWriter output = Terminal.Output;
        lines?.BeforeWaiting = output.Flush;
        string before = $"{{\"{key}\":[";
        try
        {
            foreach ((string text, object value) in rows)
            {
                output.WriteLine(WantsJson(parsed) ? before + JsonSerializer.Serialize(value) : text);
                before = ",";
            }

            output.Write(!WantsJson(parsed) ? "" : before == "," ? "]}\n" : before + "]}\n");
        }
        finally
        {
            output.Flush();
        }
    }
}
