namespace Marginalia.Cli.Kinds;

/// <summary>The query commands for a linear dynamical system.</summary>
internal sealed class LdsAnswers : Answers<Lds>
{
    private static readonly Flag<bool> Filtered = Flag.Switch("--filtered", "Use only the steps so far, not the whole sequence.");
    private static readonly Flag<bool> Outputs =
        Flag.Switch("--outputs", "Print the outputs with their gaps filled, not the states.");
    private static readonly Flag<int?> Forecast =
        Flag.Count("--forecast", "Print the outputs of the N steps after each sequence.");
    private static readonly Flag<double?> Coverage =
        Flag.Number("--interval", "The probability of each interval; 0.95 by default.");

    private const int MostInteractionsShown = 20;

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Score => [.. DataFlags.Sequences, MaxLength, Variational],
        Verb.Decode => [.. FlagsOf(Verb.Score), Filtered, Outputs, Forecast, Coverage],
        Verb.Eval => [.. DataFlags.Sequences, MaxLength, Coverage],
        Verb.Filter => [.. DataFlags.Sequences, Predict],
        Verb.Report => [.. DataFlags.Sequences, .. DataFlags.Labels, MaxLength],
        Verb.Sample => [MaxLength.Saying("The steps of a sequence.")],
        _ => [],
    };

    public override void Filter(Model model, Call call, LiveRows rows) => rows.Follow(
        call.Has(Predict) ? "predictions" : "states",
        call.DataPath,
        ((Lds)model).Space.Complete(call.Reading),
        input => Follow((Lds)model, input, call.Get(Predict)).Select(LiveRows.Of));

    protected override Func<Score> PrepareScore(Lds model, Call call)
    {
        Lds system = Chosen(model, call);
        SequenceData data = system.ReadData(call.DataPath, call.Reading);
        return () => system.Score(data, call.Query);
    }

    protected override Report Decode(Lds model, Call call)
    {
        (Lds system, double level) = (Chosen(model, call), LevelOf(call));
        int? ahead = call.Get(Forecast);
        if (ahead is not null && system != model)
        {
            throw new InputException($"The variational filter does not forecast. Leave out {Variational.Name}.");
        }

        SequenceData data = system.ReadData(call.DataPath, call.Reading);
        IReadOnlyList<LdsStep[]> sequences = ahead is { } count ? system.Forecast(data, count, call.Query)
            : call.Get(Filtered) ? system.Filter(data, call.Query)
            : system.Smooth(data, call.Query);
        bool showsOutputs = ahead is not null || call.Get(Outputs);
        IReadOnlyList<string> names = showsOutputs
            ? system.Outputs
            : [.. Enumerable.Range(0, system.States).Select(state => $"state{state}")];
        IReadOnlyList<Belief> BeliefsOf(LdsStep step) => showsOutputs ? step.Outputs : step.States;
        var report = new Report();
        void AddPart(string key, Func<Belief, double> part) =>
            report.AddList(key, sequences.Select(steps => steps.Select(step => BeliefsOf(step).Select(part))));
        report.AddRows("names", names, name => name);
        AddPart("means", belief => belief.Mean);
        AddPart("deviations", belief => belief.Deviation);
        AddPart("lower", belief => belief.Interval(level).Lower);
        AddPart("upper", belief => belief.Interval(level).Upper);

        // A table's steps come out in the order of its rows, even where its sequences are interleaved.
        object?[] Cells(Belief belief) => [belief.Mean, belief.Interval(level).Lower, belief.Interval(level).Upper];
        IEnumerable<string> lines =
            from item in Enumerable.Range(0, data.Count)
            from step in Enumerable.Range(0, sequences[item].Length)
            orderby ahead is null ? data.Lines?[data.Offsets[item] + step] : 0
            let cells = BeliefsOf(sequences[item][step]).SelectMany(Cells)
            select Csv.Line([item, step + (ahead is null ? 0 : data.Length(item)), .. cells]);
        IEnumerable<string> header = names.SelectMany(name => (string[])[name, $"{name}_lower", $"{name}_upper"]);
        report.ShowInstead(lines.Prepend(Csv.Line(["sequence", "step", .. header])));
        return report;
    }

    protected override Report Evaluate(Lds model, Call call)
    {
        (var system, double level) = (model, LevelOf(call));
        SequenceData data = system.ReadData(call.DataPath, call.Reading);
        (Belief Guess, double Value)[] pairs = [.. system.Predict(data, call.Query).SelectMany(steps => steps)
            .Zip(system.Filter(data, call.Query).SelectMany(steps => steps))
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

    protected override Report Sample(Lds model, Call call, int count, SampleOptions options)
    {
        SequenceData drawn = model.Sample(count, options);
        IEnumerable<double[][]> sequences = Enumerable.Range(0, drawn.Count).Select(drawn.Values);
        IEnumerable<string> names = Shown.Names(drawn.Columns, drawn.Numbers.Columns);
        var report = new Report();
        report.AddList("sequences", sequences);
        report.ShowInstead(sequences.SelectMany((steps, item) => steps.Select(row => Csv.Line([item, .. row])))
            .Prepend(Csv.Line([model.Space.SequenceColumn ?? "sequence", .. names])));
        return report;
    }

    protected override void Describe(Lds model, Call call, Report report)
    {
        string[] causes = [.. model.Inputs, .. model.Shape.Feedback ? model.Outputs : []];
        if (causes.Length == 0 || !model.File.Tables.ContainsKey("significance"))
        {
            return;
        }

        double[][] scores =
            model.File.Within("significance", model.Outputs.Count, causes.Length + 1, "outputs × inputs").ToRows();
        var effects = (
            from output in model.Outputs.Index()
            from cause in causes.Index()
            let deviations = scores[output.Index][cause.Index]
            where Math.Abs(deviations) > 3
            orderby Math.Abs(deviations) descending
            select new { cause = cause.Item, output = output.Item, deviations }).ToArray();
        IEnumerable<string> shown =
            effects.Take(MostInteractionsShown).Select(effect => $"{effect.cause} → {effect.output} {effect.deviations:+0;-0}");
        string text = $"{effects.Length} past 3 deviations: {string.Join(", ", shown)}";
        report.AddValue("interactions", effects, text);
    }

    /// <summary>
    /// For each step as it arrives, the means and the deviations: of the state, or of the outputs some steps ahead.
    /// </summary>
    private static IEnumerable<double[][]> Follow(Lds system, DataInput input, int? ahead)
    {
        LdsFilter filter = system.CreateFilter();
        foreach (StreamedStep step in StepStream.Read(input, eachLine: false))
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
                throw input.Error(step.Line, error.Message);
            }

            yield return [[.. beliefs.Select(belief => belief.Mean)], [.. beliefs.Select(belief => belief.Deviation)]];
        }
    }

    private static Lds Chosen(Lds model, Call call) =>
        call.Get(Variational) ? model.Variational : model;

    // The level is checked here, before the first line is printed.
    private static double LevelOf(Call call)
    {
        double level = call.Get(Coverage) ?? 0.95;
        TrainingOptions.Require(level is > 0 and < 1, "interval", level, "a probability between 0 and 1, such as 0.95");
        return level;
    }
}
