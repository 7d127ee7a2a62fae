namespace Marginalia.Cli.Kinds;

/// <summary>The answers of every <see cref="ChainModel"/>.</summary>
internal class ChainAnswers : Answers<ChainModel>
{
    private static readonly Flag<string?> Along =
        Flag.Input("--along", "FILE", "A table of covariates: draw a sequence for each of its own, in place of --count.");

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Report => [.. DataFlags.Sequences, .. DataFlags.Labels, MaxLength],
        Verb.Eval => [.. FlagsOf(Verb.Report), Beam],
        Verb.Score => [.. FlagsOf(Verb.Eval), ResultFlags.ByWord, ResultFlags.Annotate],
        Verb.Decode => [.. FlagsOf(Verb.Eval), .. ChainDecoding.Flags],
        Verb.Filter => [.. DataFlags.Sequences, .. ChainFiltering.Flags],
        Verb.Sample => [.. SampleFlags.OfChains, Along],
        _ => [],
    };

    public override void Filter(Model model, Call call, LiveRows rows) => ChainFiltering.Follow((ChainModel)model, call, rows);

    public override Func<Score> PrepareByWord(Model model, Call call, Report report)
    {
        var chain = (ChainModel)model;
        SequenceData data = chain.ReadData(call.DataPath, ResultFlags.Reading(call)).WithLabels(null);
        ResultFlags.AddSurprisals(report, call, data, chain.Surprisals(data, call.Query), model);
        return () => chain.Score(data, call.Query);
    }

    protected override Func<Score> PrepareScore(ChainModel model, Call call)
    {
        SequenceData data = model.ReadData(call.DataPath, call.Reading);
        return data.StepCount > 0 ? () => model.Score(data, call.Query) : throw new InputException(Shown.NoSentence, data.Source);
    }

    protected override Report Decode(ChainModel model, Call call) => ChainDecoding.Answer(model, call, overRanks: false);

    protected override Report Evaluate(ChainModel model, Call call) =>
        Shown.Agreement(model.Evaluate(model.ReadData(call.DataPath, call.Reading with { WantsLabels = true }), call.Query));

    protected override Report Sample(ChainModel model, Call call, int count, SampleOptions options)
    {
        if (SampleFlags.IsConstrained(call))
        {
            return SampleFlags.Draw(model, call, count, options.Seed);
        }

        var report = new Report();
        SequenceData drawn = call.Get(Along) is { } path
            ? model.SampleAlong(
                model.ReadData(path, new() { Columns = model.Covariates is [] ? null : model.Covariates }), options.Seed)
            : model.Sample(count, options);
        IEnumerable<int> items = Enumerable.Range(0, drawn.Count);
        if (model.Vocabulary.Count > 0)
        {
            return Shown.Sentences(items.Select(drawn.Symbols), model);
        }

        object? Cell(double value, int column) => double.IsFinite(value) ? model.Emissions.Spell(column, value) : null;
        IEnumerable<object?[][]> values =
            items.Select(item => Array.ConvertAll(drawn.Values(item), row => row.Select(Cell).ToArray()));
        report.AddList("sequences", values);
        report.AddList("states", items.Select(drawn.Labels));
        report.ShowInstead(values
            .SelectMany((steps, item) => steps.Zip(drawn.Labels(item), (row, state) => Csv.Line([item, state, .. row])))
            .Prepend(Csv.Line(["sequence", "state", .. Shown.Names(drawn.Columns, drawn.Numbers.Columns)])));
        return report;
    }

    // A small chain's tables are what its user came to see.
    protected override void Describe(ChainModel model, Call call, Report report)
    {
        foreach ((string name, StoredTable table) in model.File.Tables)
        {
            if (Shown.IsSmall(table.Rows, table.Columns) && table.IsFinite)
            {
                report.AddValue($"table_{name}", model.Table(name), Shown.Table(model.Table(name), value => $"{value:G4}"));
            }
        }
    }
}

internal sealed class DenseHmmAnswers : ChainAnswers
{
    private static readonly Flag<bool> Embeddings = Flag.Switch("--embeddings", "Write only the embeddings, as CSV.");

    public override Flag[] FlagsOf(Verb verb) => verb == Verb.Export ? [Embeddings] : base.FlagsOf(verb);

    public override void Export(Model model, Call call, string path)
    {
        if (call.Get(Embeddings))
        {
            call.CheckOtherOutput(path);
        }

        Action<string> write = call.Get(Embeddings) ? ((DenseHmm)model).ExportEmbeddings : model.Export;
        write(path);
    }
}
