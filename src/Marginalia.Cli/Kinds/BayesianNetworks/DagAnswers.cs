using System.Text.Json.Nodes;

namespace Marginalia.Cli.Kinds;

/// <summary>The query commands for a network of categories.</summary>
internal sealed class DagAnswers : Answers<Dag>
{
    private const int RanksShown = 10;

    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Eval or Verb.Report => [.. DataFlags.Table, .. DataFlags.Labels],
        Verb.Score => [.. FlagsOf(Verb.Eval), Variational],
        Verb.Decode =>
            [.. FlagsOf(Verb.Eval), Marginals.Saying("The likely states of each hidden variable."), ResultFlags.Annotate],
        Verb.Info => [Evidence, DagFlags.AisSteps, DagFlags.AisRuns, Seed],
        _ => [],
    };

    protected override Func<Score> PrepareScore(Dag model, Call call)
    {
        CategoryTable data = model.ReadData(call.DataPath, call.Reading);
        return () => call.Get(Variational) ? model.ScoreBound(data) : model.Score(data);
    }

    protected override Report Decode(Dag model, Call call)
    {
        CategoryTable data = model.ReadData(call.DataPath, ResultFlags.Reading(call));
        if (call.Get(ResultFlags.Annotate))
        {
            return ResultFlags.Table(model.Annotate(data, call.Get(Marginals)));
        }

        var report = new Report();
        report.AddRows("names", model.Structure.Hidden.Keys, name => name);
        if (call.Get(Marginals))
        {
            report.AddRows("marginals", model.Posteriors(data), row => Shown.Steps(row));
        }
        else
        {
            report.AddRows("states", model.Decode(data), states => string.Join(' ', states));
        }

        return report;
    }

    protected override Report Evaluate(Dag model, Call call) =>
        Shown.Agreement(model.Evaluate(model.ReadData(call.DataPath, call.Reading with { WantsLabels = true })));

    protected override Report Sample(Dag model, Call call, int count, SampleOptions options)
    {
        CategoryTable drawn = model.Sample(count, options);
        IEnumerable<IReadOnlyList<string?>> rows = Enumerable.Range(0, drawn.Count).Select(drawn.Values);
        static string Line(IEnumerable<string?> cells) => Csv.Line(cells.Select(Csv.AsRead));
        var report = new Report();
        report.AddRows("columns", drawn.Columns, name => name);
        report.AddRows("rows", rows, Line);
        report.ShowInstead(rows.Select(Line).Prepend(Line(drawn.Columns)));
        return report;
    }

    protected override void Describe(Dag model, Call call, Report report)
    {
        call.RequireBeside(Evidence, DagFlags.AisSteps, DagFlags.AisRuns, Seed);
        foreach (string name in model.Variables.Names)
        {
            if (model.Table(name) is var rows && Shown.IsSmall(rows.Length, rows[0].Length))
            {
                string text = Shown.Table(rows, value => $"{value:0.000}");
                string categories = string.Join(' ', model.Categories(name));
                report.AddValue($"table_{name}", rows, $"{text}  ({categories})");
            }
        }

        if (model.Ranking.Count > 0)
        {
            static JsonNode Describe(RankedStructure ranked) => new JsonObject
            {
                ["score"] = ranked.Score,
                ["parameters"] = ranked.Parameters,
                ["structure"] = ranked.Structure.ToJson(),
            };
            report.Add(
                "ranking", new JsonArray([.. model.Ranking.Select(Describe)]), "the best are below, and --json lists all");
            foreach ((int place, RankedStructure ranked) in model.Ranking.Take(RanksShown).Index())
            {
                report.Add($"rank_{place + 1}", Describe(ranked), $"{ranked.Score:0.00}  {ranked.Structure}");
            }
        }

        if (call.Get(Evidence) is { } path)
        {
            AddEvidence(report, model.Evidence(model.ReadData(path), new DagOptions
            {
                AisSteps = call.Get(DagFlags.AisSteps),
                AisRuns = call.Get(DagFlags.AisRuns),
                Seed = call.Get(Seed) ?? 1,
            }));
        }
    }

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
