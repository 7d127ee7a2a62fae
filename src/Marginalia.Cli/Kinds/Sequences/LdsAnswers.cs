using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Cli.Variational;

/// <summary>The query commands for a linear dynamical system.</summary>
internal sealed class LdsAnswers : Answers
{
    private const string Filtered = "--filtered";
    private const string Outputs = "--outputs";
    private const string Forecast = "--forecast";
    private const string Coverage = "--interval";
    private const int MostInteractionsShown = 20;

    /// <summary>
    /// For each step as it arrives, the means and the deviations: of the state, or of the outputs some steps ahead.
    /// </summary>
    public static IEnumerable<double[][]> Follow(Lds system, LineReader lines, ReadOptions reading, int? ahead)
    {
        ReadOptions options = system.Space.Complete(reading);
        LdsFilter filter = system.CreateFilter();
        foreach (StreamedStep step in StepStream.Read(lines, options, eachLine: false))
        {
            if (step.StartsSequence)
            {
                filter.Reset();
            }

            IReadOnlyList<Belief> beliefs;
            try
            {
                LdsStep now = filter.Observe(step.Values ?? throw new InputException("An lds observes numbers. Give a table."));
                beliefs = ahead is { } steps ? filter.Forecast(steps)[^1].Outputs : now.States;
            }
            catch (InputException error)
            {
                throw new InputException(error.Message, lines.Name, step.Line);
            }

            yield return [[.. beliefs.Select(belief => belief.Mean)], [.. beliefs.Select(belief => belief.Deviation)]];
        }
    }

    public override void AddFlags(ToolCommand command)
    {
        if (command.Name == "decode")
        {
            command.Flag<bool>(Filtered, null, "For an lds: use only the steps so far, not the whole sequence.");
            command.Flag<bool>(Outputs, null, "For an lds: print the outputs with their gaps filled, not the states.");
            command.Flag<int?>(Forecast, "N", "For an lds: print the outputs of the N steps after each sequence.");
        }

        if (command.Name is "decode" or "eval")
        {
            command.Flag<double?>(Coverage, "X", "For an lds: the probability of each interval; 0.95 by default.");
        }
    }

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        Lds system = Chosen(model, question);
        SequenceData data = system.ReadData(question.Path, question.Reading);
        return () => system.Score(data, question.Options);
    }

    public override Report Decode(Model model, Question question)
    {
        (ParseResult parsed, Lds system, double level) = (question.Parsed, Chosen(model, question), LevelOf(question));
        int? ahead = parsed.GetValue<int?>(Forecast);
        if (ahead is not null && system != model)
        {
            throw new InputException($"The variational filter does not forecast. Leave out {MfaAnswers.Variational}.");
        }

        SequenceData data = system.ReadData(question.Path, question.Reading);
        IReadOnlyList<LdsStep[]> sequences = ahead is { } count ? system.Forecast(data, count, question.Options)
            : parsed.GetValue<bool>(Filtered) ? system.Filter(data, question.Options)
            : system.Smooth(data, question.Options);
        bool showsOutputs = ahead is not null || parsed.GetValue<bool>(Outputs);
        IReadOnlyList<string> names = showsOutputs
            ? system.Outputs
            : [.. Enumerable.Range(0, system.States).Select(state => $"state{state}")];
        IReadOnlyList<Belief> Shown(LdsStep step) => showsOutputs ? step.Outputs : step.States;
        var report = new Report();
        void AddPart(string key, Func<Belief, double> part) =>
            report.AddRows(key, sequences.Select(steps => steps.Select(step => Shown(step).Select(part))), _ => "");
        report.AddRows("names", names, name => name);
        AddPart("means", belief => belief.Mean);
        AddPart("deviations", belief => belief.Deviation);
        AddPart("lower", belief => belief.Interval(level).Lower);
        AddPart("upper", belief => belief.Interval(level).Upper);

        // A table's steps come out in the order of its rows, even where its sequences are interleaved.
        string Show(Belief belief) => $"{belief.Mean},{belief.Interval(level).Lower},{belief.Interval(level).Upper}";
        IEnumerable<string> lines =
            from item in Enumerable.Range(0, data.Count)
            from step in Enumerable.Range(0, sequences[item].Length)
            orderby ahead is null ? data.Lines?[data.Offsets[item] + step] : 0
            let cells = Shown(sequences[item][step]).Select(Show)
            select $"{item},{step + (ahead is null ? 0 : data.Length(item))},{string.Join(',', cells)}";
        IEnumerable<string> header =
            names.SelectMany(name => (string[])[name, $"{name}_lower", $"{name}_upper"]).Select(TableCells.Quote);
        report.ShowInstead(lines.Prepend($"sequence,step,{string.Join(',', header)}"));
        return report;
    }

    public override Report Evaluate(Model model, Question question)
    {
        (var system, double level) = ((Lds)model, LevelOf(question));
        SequenceData data = system.ReadData(question.Path, question.Reading);
        (Belief Guess, double Value)[] pairs = [.. system.Predict(data, question.Options).SelectMany(steps => steps)
            .Zip(system.Filter(data, question.Options).SelectMany(steps => steps))
            .SelectMany(step => step.First.Outputs.Zip(step.Second.Outputs))
            .Where(output => output.Second.Deviation == 0)
            .Select(output => (output.First, output.Second.Mean))];
        if (pairs.Length == 0)
        {
            throw new InputException("There is no output to predict. Check the file, and --max-length.", data.Source);
        }

        double covered = pairs.Average(
            pair => pair.Guess.Interval(level) is var (lower, upper) && lower <= pair.Value && pair.Value <= upper ? 100.0 : 0);
        var report = new Report();
        report.AddNumber(
            "rmse", Math.Sqrt(pairs.Average(pair => Math.Pow(pair.Guess.Mean - pair.Value, 2))), "G6", "one step ahead");
        report.AddNumber("coverage", covered, "0.0", $"percent of values inside their {level:0.###%} intervals");
        report.Add("values", pairs.Length);
        return report;
    }

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options)
    {
        SequenceData drawn = ((Lds)model).Sample(count, options);
        IEnumerable<double[][]> sequences = Enumerable.Range(0, drawn.Count).Select(drawn.Values);
        IEnumerable<string> names = drawn.Columns.Count > 0
            ? drawn.Columns
            : Enumerable.Range(1, drawn.Numbers.Columns).Select(column => $"x{column}");
        var report = new Report();
        report.AddRows("sequences", sequences, _ => "");
        report.ShowInstead(sequences.SelectMany((steps, item) => steps.Select(row => $"{item},{string.Join(',', row)}"))
            .Prepend(string.Join(',', names.Prepend(((Lds)model).Space.SequenceColumn ?? "sequence").Select(TableCells.Quote))));
        return report;
    }

    public override void Outline(Model model, Report report)
    {
        report.Add("components", ((Lds)model).StatesInUse, "dimensions of the state in use");
        report.Add("feedback", ((Lds)model).Shape.Feedback);
    }

    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        var system = (Lds)model;
        string[] causes = [.. system.Inputs, .. system.Shape.Feedback ? system.Outputs : []];
        if (causes.Length == 0 || !model.File.Tables.ContainsKey("significance"))
        {
            return;
        }

        double[][] scores =
            model.File.Within("significance", system.Outputs.Count, causes.Length + 1, "outputs × inputs").ToRows();
        var effects = (
            from output in system.Outputs.Index()
            from cause in causes.Index()
            let deviations = scores[output.Index][cause.Index]
            where Math.Abs(deviations) > 3
            orderby Math.Abs(deviations) descending
            select new { cause = cause.Item, output = output.Item, deviations }).ToArray();
        IEnumerable<string> shown =
            effects.Take(MostInteractionsShown).Select(effect => $"{effect.cause} → {effect.output} {effect.deviations:+0;-0}");
        string text = $"{effects.Length} past 3 deviations: {string.Join(", ", shown)}";
        report.Add("interactions", JsonSerializer.SerializeToNode(effects)!, text);
    }

    protected override bool Serves(Model model) => model is Lds;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
    [
        .. MfaAnswers.TableFlags, "--sequence-column", "--max-length", MfaAnswers.Variational,
        Filtered, Outputs, Forecast, Coverage,
    ];

    private static Lds Chosen(Model model, Question question) =>
        question.Parsed.GetValue<bool>(MfaAnswers.Variational) ? ((Lds)model).Variational : (Lds)model;

    // The level is checked here, before the first line is printed.
    private static double LevelOf(Question question)
    {
        double level = question.Parsed.GetValue<double?>(Coverage) ?? 0.95;
        TrainingOptions.Require(level is > 0 and < 1, "interval", level, "a probability between 0 and 1, such as 0.95");
        return level;
    }
}
