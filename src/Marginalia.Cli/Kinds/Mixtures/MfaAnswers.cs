using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text.Json;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Variational;

/// <summary>The query commands for a mixture of factor analysers.</summary>
internal sealed class MfaAnswers : Answers
{
    public const string Variational = "--variational";
    public const string Evidence = "--evidence";
    public const string SamplerSeed = "--seed";
    private const string Importance = "--importance";
    private const string Draws = "--importance-draws";
    private const string Freedom = "--degrees-of-freedom";
    private const string Mix = "--mix";
    private const string Factors = "--factors";

    public static IReadOnlyList<string> TableFlags { get; } = ["--format", "--columns", "--ignore-columns", "--missing"];

    /// <summary>Refuses flags that mean nothing without another.</summary>
    public static void RequireBeside(ParseResult parsed, string needed, params string[] flags)
    {
        bool IsGiven(string flag) => parsed.GetResult(flag) is OptionResult { Implicit: false };
        if (!IsGiven(needed) && flags.FirstOrDefault(IsGiven) is { } given)
        {
            throw new InputException($"{given} needs {needed}. Add that, or leave it out.");
        }
    }

    public override void AddFlags(ToolCommand command)
    {
        if (command.Name is "score" or "decode")
        {
            command.Flag<bool>(Variational, null, "For an mfa, lds or dag: allow for doubt about the parameters, by the bound.");
        }

        if (command.Name == "decode")
        {
            command.Flag<bool>(Factors, null, "For an mfa: print each row's factors after its component.");
        }
        else if (command.Name == "score")
        {
            command.Flag<string?>(Importance, "DATA", "For an mfa: average over importance samples, given its training data.");
        }
        else if (command.Name == "info")
        {
            command.Flag<string?>(Evidence, "DATA", "For an mfa or dag: estimate the evidence of its training data.");
        }

        if (command.Name is "score" or "info")
        {
            command.Flag<int?>(Draws, "N", "For an mfa: the importance samples; 200 by default.");
            command.Flag<double?>(Freedom, "X", "For an mfa: draw them from Student's t.");
            command.Flag<string[]>(Mix, "MODEL", "For an mfa: draw from this model too. May be repeated.");
            command.Flag<long?>(SamplerSeed, "N", "Fixes the draws of an mfa or dag; 1 by default.");
        }
    }

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        var mixture = (Mfa)model;
        RequireBeside(question.Parsed, Importance, Draws, Freedom, Mix, SamplerSeed);
        Dataset data = mixture.ReadData(question.Path, question.Reading);
        bool isBound = question.Parsed.GetValue<bool>(Variational);
        if (question.Parsed.GetValue<string?>(Importance) is not { } path)
        {
            return () => isBound ? mixture.ScoreBound(data) : mixture.Score(data);
        }

        Dataset training = isBound
            ? throw new InputException($"{Variational} and {Importance} are different estimates. Give one.")
            : mixture.ReadData(path, question.Reading with { LabelColumn = null, LabelsPath = null });
        ImportanceOptions options = Sampling(question.Parsed);
        return () => mixture.SampleEvidence(training, options).Score(data);
    }

    public override Report Decode(Model model, Question question)
    {
        var mixture = (Mfa)model;
        IReadOnlyList<FactorAssignment> rows = mixture.Decode(mixture.ReadData(question.Path, question.Reading));
        (bool marginals, bool factors) = (question.Parsed.GetValue<bool>("--marginals"), question.Parsed.GetValue<bool>(Factors));
        var report = new Report();
        report.AddRows("clusters", rows.Select(row => row.Component), _ => "");
        if (marginals)
        {
            report.AddRows("marginals", rows.Select(row => row.Probabilities), _ => "");
        }

        if (factors)
        {
            report.AddRows("factors", rows.Select(row => row.Factors), _ => "");
        }

        report.ShowInstead(rows.Select(row => (marginals ? ChainDecoding.ShowSteps([[.. row.Probabilities]]) : $"{row.Component}")
            + (factors ? string.Concat(row.Factors.Select(factor => $"\t{factor:G6}")) : "")));
        return report;
    }

    public override Report Evaluate(Model model, Question question) =>
        EvalCommand.Describe(((Mfa)model).Evaluate(((Mfa)model).ReadData(question.Path, question.Reading)));

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options)
    {
        Dataset drawn = ((Mfa)model).Sample(count, options);
        IEnumerable<int> items = Enumerable.Range(0, drawn.Count);
        IEnumerable<string> names = drawn.Columns.Count > 0
            ? drawn.Columns.Select(TableCells.Quote)
            : Enumerable.Range(1, drawn.Width).Select(column => $"x{column}");
        var report = new Report();
        report.AddRows("clusters", drawn.Labels!.Select(int.Parse!), _ => "");
        report.AddRows("rows", items.Select(drawn.Values), _ => "");
        report.ShowInstead(
            items.Select(item => $"{drawn.Labels![item]},{string.Join(',', drawn.Values(item))}")
                .Prepend($"cluster,{string.Join(',', names)}"));
        return report;
    }

    public override void Outline(Model model, Report report) =>
        report.Add(
            "dimensions", JsonSerializer.SerializeToNode(((Mfa)model).Dimensions)!, string.Join(' ', ((Mfa)model).Dimensions));

    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        var mixture = (Mfa)model;
        RequireBeside(parsed, Evidence, Draws, Freedom, Mix, SamplerSeed);
        foreach ((string key, IReadOnlyList<double> values) in new[] { ("weights", mixture.Weights), ("noise", mixture.Noise) })
        {
            report.Add(key, JsonSerializer.SerializeToNode(values)!, string.Join(' ', values.Select(value => $"{value:G4}")));
        }

        if (parsed.GetValue<string?>(Evidence) is { } path)
        {
            ImportanceSample sample = mixture.SampleEvidence(mixture.ReadData(path), Sampling(parsed));
            report.AddNumber("log_evidence", sample.LogEvidence, "0.00", "nats, by importance sampling");
            report.AddNumber("bound", sample.Bound, "0.00", "the mean log weight");
            report.AddNumber("divergence", sample.Divergence, "0.00", "of the proposal from the exact posterior");
            report.AddNumber("effective_draws", sample.EffectiveDraws, "0.0", "with few, the evidence is too low");
        }
    }

    protected override bool Serves(Model model) => model is Mfa;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
    [
        .. TableFlags, "--label-column", "--labels", "--marginals", Factors, Evidence, Importance, Draws, Freedom, Mix,
        SamplerSeed,
        .. command == "score" ? [Variational] : (string[])[],
    ];

    private static ImportanceOptions Sampling(ParseResult parsed) => new()
    {
        Draws = parsed.GetValue<int?>(Draws) ?? new ImportanceOptions().Draws,
        DegreesOfFreedom = parsed.GetValue<double?>(Freedom),
        Others = Array.ConvertAll(parsed.GetValue<string[]>(Mix) ?? [], Model.Load<Mfa>),
        Seed = parsed.GetValue<long?>(SamplerSeed) ?? 1,
    };
}
