namespace Marginalia.Cli.Kinds;

/// <summary>The query commands for a mixture of factor analysers.</summary>
internal sealed class MfaAnswers : Answers<Mfa>
{
    private static readonly Flag<bool> Factors = Flag.Switch("--factors", "Print each row's factors after its component.");
    private static readonly Flag<string?> Importance =
        Flag.Input("--importance", "DATA", "Average over importance samples, given the training data.");
    private static readonly Flag<int?> Draws = Flag.Count("--importance-draws", "The importance samples; 200 by default.");
    private static readonly Flag<double?> Freedom = Flag.Number("--degrees-of-freedom", "Draw them from Student's t.");
    private static readonly Flag<string[]> Mix = new("--mix", "MODEL", "Draw from this model too. May be repeated.");

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Eval or Verb.Report => [.. DataFlags.Table, .. DataFlags.Labels],
        Verb.Score => [.. FlagsOf(Verb.Eval), Variational, Importance, Draws, Freedom, Mix, Seed],
        Verb.Decode =>
            [.. FlagsOf(Verb.Eval), Marginals.Saying("The likely clusters of each row."), Factors, ResultFlags.Annotate],
        Verb.Info => [Evidence, Draws, Freedom, Mix, Seed],
        _ => [],
    };

    protected override Func<Score> PrepareScore(Mfa model, Call call)
    {
        call.RequireBeside(Importance, Draws, Freedom, Mix, Seed);
        Dataset data = model.ReadData(call.DataPath, call.Reading);
        bool isBound = call.Get(Variational);
        if (call.Get(Importance) is not { } path)
        {
            return () => isBound ? model.ScoreBound(data) : model.Score(data);
        }

        Dataset training = isBound
            ? throw new InputException($"{Variational.Name} and {Importance.Name} are different estimates. Give one.")
            : model.ReadData(path, call.Reading with { LabelColumn = null, LabelsPath = null, MorePaths = null });
        ImportanceOptions options = Sampling(call);
        return () => model.SampleEvidence(training, options).Score(data);
    }

    protected override Report Decode(Mfa model, Call call)
    {
        if (call.Get(ResultFlags.Annotate))
        {
            call.Refuse([Factors], "does not go with --annotate");
            return ResultFlags.Table(
                model.Annotate(model.ReadData(call.DataPath, ResultFlags.Reading(call)), call.Get(Marginals)));
        }

        IReadOnlyList<FactorAssignment> rows = model.Decode(model.ReadData(call.DataPath, call.Reading));
        (bool marginals, bool factors) = (call.Get(Marginals), call.Get(Factors));
        var report = new Report();
        report.AddList("clusters", rows.Select(row => row.Component));
        if (marginals)
        {
            report.AddList("marginals", rows.Select(row => row.Probabilities));
        }

        if (factors)
        {
            report.AddList("factors", rows.Select(row => row.Factors));
        }

        report.ShowInstead(rows.Select(row => (marginals ? Shown.Steps([row.Probabilities]) : $"{row.Component}")
            + (factors ? string.Concat(row.Factors.Select(factor => $"\t{factor:G6}")) : "")));
        return report;
    }

    protected override Report Evaluate(Mfa model, Call call) =>
        Shown.Agreement(model.Evaluate(model.ReadData(call.DataPath, call.Reading with { WantsLabels = true })));

    protected override Report Sample(Mfa model, Call call, int count, SampleOptions options) =>
        Shown.Rows(model.Sample(count, options), model.Columns);

    protected override void Describe(Mfa model, Call call, Report report)
    {
        call.RequireBeside(Evidence, Draws, Freedom, Mix, Seed);
        foreach ((string key, IReadOnlyList<double> values) in new[] { ("weights", model.Weights), ("noise", model.Noise) })
        {
            report.AddValue(key, values, string.Join(' ', values.Select(value => $"{value:G4}")));
        }

        if (call.Get(Evidence) is { } path)
        {
            ImportanceSample sample = model.SampleEvidence(model.ReadData(path), Sampling(call));
            report.AddNumber("log_evidence", sample.LogEvidence, "0.00", "nats, by importance sampling");
            report.AddNumber("bound", sample.Bound, "0.00", "the mean log weight");
            report.AddNumber("divergence", sample.Divergence, "0.00", "of the proposal from the exact posterior");
            report.AddNumber("effective_draws", sample.EffectiveDraws, "0.0", "with few, the evidence is too low");
        }
    }

    private static ImportanceOptions Sampling(Call call) => new()
    {
        Draws = call.Get(Draws) ?? new ImportanceOptions().Draws,
        DegreesOfFreedom = call.Get(Freedom),
        Others = Array.ConvertAll(call.Get(Mix) ?? [], Model.Load<Mfa>),
        Seed = call.Get(Seed) ?? 1,
    };
}
