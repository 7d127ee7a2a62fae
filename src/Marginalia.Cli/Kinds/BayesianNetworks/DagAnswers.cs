using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Variational;

/// <summary>The query commands for a network of categories.</summary>
internal sealed class DagAnswers : Answers
{
    public const string StepsHelp = "For a dag: the temperatures of annealed importance sampling; 16,384 by default.";
    public const string RunsHelp = "For a dag: the runs that it averages; 5 by default.";
    private const string Steps = "--ais-steps";
    private const string Runs = "--ais-runs";
    private const int RanksShown = 10;
    private const int MostNumbersShown = 100;

    public override void AddFlags(ToolCommand command)
    {
        if (command.Name == "info")
        {
            command.Flag<int?>(Steps, "N", StepsHelp);
            command.Flag<int?>(Runs, "N", RunsHelp);
        }
    }

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        (Dag network, CategoryTable data) = Read(model, question);
        return () => question.Parsed.GetValue<bool>(MfaAnswers.Variational) ? network.ScoreBound(data) : network.Score(data);
    }

    public override Report Decode(Model model, Question question)
    {
        (Dag network, CategoryTable data) = Read(model, question);
        var report = new Report();
        report.AddRows("names", network.Structure.Hidden.Keys, name => name);
        if (question.Parsed.GetValue<bool>("--marginals"))
        {
            static string Show(IEnumerable<IReadOnlyList<double>> row) =>
                ChainDecoding.ShowSteps([.. row.Select(shares => shares.ToArray())]);
            report.AddRows("marginals", network.Posteriors(data), Show);
        }
        else
        {
            report.AddRows("states", network.Decode(data), states => string.Join(' ', states));
        }

        return report;
    }

    public override Report Evaluate(Model model, Question question)
    {
        (Dag network, CategoryTable data) = Read(model, question);
        return EvalCommand.Describe(network.Evaluate(data));
    }

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options)
    {
        CategoryTable drawn = ((Dag)model).Sample(count, options);
        IEnumerable<IReadOnlyList<string?>> rows = Enumerable.Range(0, drawn.Count).Select(drawn.Values);
        static string Line(IEnumerable<string?> cells) => string.Join(',', cells.Select(cell =>
            TableCells.IsNumber(cell) && !cell!.Contains(',') ? cell : TableCells.Quote(cell!)));
        var report = new Report();
        report.AddRows("columns", drawn.Columns, name => name);
        report.AddRows("rows", rows, Line);
        report.ShowInstead(rows.Select(Line).Prepend(Line(drawn.Columns)));
        return report;
    }

    public override void Outline(Model model, Report report)
    {
        var network = (Dag)model;
        report.Add("structure", network.Structure.ToJson(), $"{network.Structure}");
        if (network.Ranking is [var best, ..] ranking)
        {
            report.Add("structures", ranking.Count, "ranked");
            report.AddNumber(
                "score",
                best.Score,
                "0.00",
                ranking.Count > 1 ? $"nats; {best.Score - ranking[1].Score:0.00} above the next" : "nats");
        }
    }

    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        var network = (Dag)model;
        MfaAnswers.RequireBeside(parsed, MfaAnswers.Evidence, Steps, Runs, MfaAnswers.SamplerSeed);
        foreach (string name in network.Variables.Names)
        {
            if (network.Table(name) is var rows && rows.Length * rows[0].Length <= MostNumbersShown)
            {
                string text = string.Join(" | ", rows.Select(row => string.Join(' ', row.Select(value => $"{value:0.000}"))));
                string categories = string.Join(' ', network.Categories(name));
                report.Add($"table_{name}", JsonSerializer.SerializeToNode(rows)!, $"{text}  ({categories})");
            }
        }

        if (network.Ranking.Count > 0)
        {
            static JsonNode Describe(RankedStructure ranked) => new JsonObject
            {
                ["score"] = ranked.Score,
                ["parameters"] = ranked.Parameters,
                ["structure"] = ranked.Structure.ToJson(),
            };
            report.Add(
                "ranking", new JsonArray([.. network.Ranking.Select(Describe)]), "the best are below, and --json lists all");
            foreach ((int place, RankedStructure ranked) in network.Ranking.Take(RanksShown).Index())
            {
                report.Add($"rank_{place + 1}", Describe(ranked), $"{ranked.Score:0.00}  {ranked.Structure}");
            }
        }

        if (parsed.GetValue<string?>(MfaAnswers.Evidence) is { } path)
        {
            AddEvidence(report, network.Evidence(network.ReadData(path), new DagOptions
            {
                AisSteps = parsed.GetValue<int?>(Steps),
                AisRuns = parsed.GetValue<int?>(Runs),
                Seed = parsed.GetValue<long?>(MfaAnswers.SamplerSeed) ?? 1,
            }));
        }
    }

    protected override bool Serves(Model model) => model is Dag;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
    [
        .. MfaAnswers.TableFlags, "--label-column", "--labels", "--marginals", MfaAnswers.Evidence, Steps, Runs,
        command == "score" ? MfaAnswers.Variational : MfaAnswers.SamplerSeed,
    ];

    private static (Dag Network, CategoryTable Data) Read(Model model, Question question) =>
        ((Dag)model, ((Dag)model).ReadData(question.Path, question.Reading));

    private static void AddEvidence(Report report, DagEvidence evidence)
    {
        report.AddNumber("bound", evidence.Bound, "0.00", "nats, like those below");
        report.AddNumber("cheeseman_stutz", evidence.CheesemanStutz, "0.00");
        report.AddNumber("corrected_cheeseman_stutz", evidence.CorrectedCheesemanStutz, "0.00");
        report.AddNumber("bic", evidence.Bic, "0.00");
        report.AddNumber("bic_with_prior", evidence.BicWithPrior, "0.00");
        report.AddNumber("log_aliases", evidence.LogAliases, "0.00", "included in those above");
        report.AddNumber("ais", evidence.Ais, "0.00", "annealed importance sampling");
        report.AddNumber("reverse_ais", evidence.ReverseAis, "0.00", "if far higher, raise --ais-steps");
        report.AddNumber("log_likelihood", evidence.LogLikelihood, "0.00", "at the MAP tables");
        if (evidence.EffectiveParameters is { } effective)
        {
            report.Add("effective_parameters", effective, "those that the data can tell apart");
        }
    }
}
