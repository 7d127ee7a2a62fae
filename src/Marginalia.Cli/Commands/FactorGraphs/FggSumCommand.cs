using System.Globalization;
using System.Text.Json.Nodes;
using Marginalia.Models.FactorGraphs;

namespace Marginalia.Cli.Commands;

internal sealed class FggSumCommand : ToolCommand
{
    private static readonly Flag<bool> Gradients =
        Flag.Switch("--gradients", "Add the gradient of the logarithm of the sum for every factor.");
    private static readonly Flag<bool> BestOnly = Flag.Switch("--best", "Print the best derivation in place of the sum.");

    private readonly Bindings<FggOptions> flags = new()
    {
        {
            Flag.Choice<FggSolver>("--method", "How recursion is solved; by its size by default."),
            (o, choice) => o with { Solver = choice ?? o.Solver }
        },
        {
            Tolerance.Saying("The relative error at which a recursion is solved; 1e-12 by default."),
            (o, x) => o with { Tolerance = x ?? o.Tolerance }
        },
        { FggCommands.MaxSteps, (o, n) => o with { MaxSteps = n ?? o.MaxSteps } },
    };

    public FggSumCommand()
        : base(
            "sum",
            "Print a grammar's sum-product: the total weight of all its derivations.",
            "fgg sum grammar.json",
            "fgg sum grammar.json --gradients --json",
            "fgg sum grammar.json --best")
    {
        Positional("FILE", FggCommands.FileHelp);
        Offer([.. flags, Gradients, BestOnly]);
    }

    protected override Report Run(Call call)
    {
        FggOptions options = flags.Apply(new(), call);
        if (call.Get(BestOnly) && (call.Get(Gradients) || options != new FggOptions()))
        {
            throw new InputException("--best computes no sum. Leave out the other flags, or run them apart.");
        }

        var grammar = FactorGraphGrammar.Load(call.DataPath);
        return call.Get(BestOnly) ? DescribeBest(grammar) : DescribeSum(grammar, options, call.Get(Gradients));
    }

    private static Report DescribeSum(FactorGraphGrammar grammar, FggOptions options, bool withGradients)
    {
        FggSum sum = grammar.SumProduct(options);
        var report = new Report();
        (string, IReadOnlyList<double>)[] results = [("sum_product", sum.Values), ("log_sum_product", sum.Logs)];
        foreach ((string key, IReadOnlyList<double> values) in results)
        {
            JsonNode nested = Parse(text => FggWriter.WriteNested(text, [.. values], [.. sum.Shape]));
            report.Add(key, nested, Show(nested));
        }

        if (withGradients)
        {
            var all = new JsonObject();
            foreach ((string name, FggFactor gradient) in grammar.LogGradients(options: options))
            {
                all[name] = Parse(text => FggWriter.WriteNumbers(text, gradient));
            }

            report.Add("log_gradients", all, string.Join("; ", all.Select(named => $"{named.Key} {Show(named.Value!)}")));
        }

        return report;
    }

    private static Report DescribeBest(FactorGraphGrammar grammar)
    {
        FggDerivation? derivation = grammar.BestDerivation();
        double logWeight = derivation?.LogWeight ?? double.NegativeInfinity;
        var steps = (derivation?.Steps ?? [])
            .Select(step =>
                new { rule = step.Rule, lhs = step.Nonterminal, values = Values(grammar, step), children = step.Children })
            .ToList();
        var report = new Report();
        report.AddNumber("weight", Math.Exp(logWeight), "G10");
        report.AddNumber("log_weight", logWeight, "G10");
        report.AddList("derivation", steps);
        IEnumerable<string> lines = steps.Select((step, place) => Terminal.Printable(
            $"{place}: {step.lhs} by rule {step.rule}{string.Concat(step.values.Select(node => $" {node.Key}={node.Value}"))}"
            + (step.children.Count > 0 ? $" -> {string.Join(' ', step.children)}" : "")));
        report.ShowInstead(lines.Prepend($"weight {Math.Exp(logWeight):G10}, logarithm {logWeight:G10}"));
        return report;
    }

    /// <summary>Each node's value as its domain names it, or else its number.</summary>
    private static Dictionary<string, object> Values(FactorGraphGrammar grammar, FggStep step)
    {
        FggRule rule = grammar.Rules[step.Rule];
        return Enumerable.Range(0, rule.Nodes.Length).ToDictionary(rule.NameOf, node =>
        {
            int value = step.Values[rule.NameOf(node)];
            return grammar.Domains[rule.Nodes[node].Domain].Values?[value] ?? (object)value;
        });
    }

    private static JsonNode Parse(Action<TextWriter> write)
    {
        using var text = new StringWriter(CultureInfo.InvariantCulture);
        write(text);
        return JsonNode.Parse(text.ToString())!;
    }

    private static string Show(JsonNode node) => node switch
    {
        JsonArray list => $"[{string.Join(", ", list.Select(item => Show(item!)))}]",
        JsonValue value when value.TryGetValue(out double number) => number.ToString("G10", CultureInfo.InvariantCulture),
        _ => node.ToString(),
    };
}
