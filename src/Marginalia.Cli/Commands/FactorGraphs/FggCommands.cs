using Marginalia.Models.FactorGraphs;

namespace Marginalia.Cli.Commands;

/// <summary><c>fgg</c>, and those of its commands that make a new grammar.</summary>
internal static class FggCommands
{
    public const string FileHelp = "A grammar in the JSON format of the fggs library; - for standard input.";

    public static readonly Flag<int?> MaxSteps =
        Flag.Count("--max-steps", "The most steps for one recursion; 10,000 by default.");

    public static HelpCommand Create() => new(
        "fgg",
        "Sum, conjoin and transform factor graph grammars.",
        "fgg sum grammar.json",
        "fgg conjoin model.json sentence.json --out both.json",
        "fgg rank-space both.json --out ranks.json")
    {
        new FggSumCommand(),
        new Conjoin(),
        new Decompose(),
        new RankSpace(),
    };

    /// <summary>Saves the new grammar and reports; or prints it, and sends the report to standard error.</summary>
    private abstract class Rewrite : ToolCommand
    {
        protected Rewrite(string name, string description, params string[] examples)
            : base(name, description, examples)
        {
            Positional("FILE", FileHelp);
            Offer(Out with { IsRequired = false, Help = "Where to write the new grammar; standard output by default." });
        }

        protected abstract FactorGraphGrammar Make(FactorGraphGrammar grammar, Call call, Report report);

        protected sealed override Report Run(Call call)
        {
            string? path = call.Get(Out) is var given && given == InputFile.StandardInput ? null : given;
            if (path is not null)
            {
                call.CheckOtherOutput(path);
            }

            var report = new Report();
            FactorGraphGrammar made = Make(FactorGraphGrammar.Load(call.Arguments[0]), call, report);
            report.Add("nonterminals", made.Labels.Values.Count(label => !label.IsTerminal));
            report.Add("rules", made.Rules.Length);
            if (path is null)
            {
                FggWriter.Write(made, call.Terminal.Output);
                report.Write(call.Terminal.Error, asJson: false);
                return new Report();
            }

            made.Save(path);
            report.Add("grammar", path);
            return report;
        }
    }

    private abstract class Fitting : Rewrite
    {
        private readonly Bindings<CpOptions> flags = new()
        {
            { Seed, (o, n) => o with { Seed = n ?? o.Seed } },
            { Restarts.Saying("The most random starts; 3 by default."), (o, n) => o with { Restarts = n ?? o.Restarts } },
            {
                MaxSteps.Saying("The most steps from each start; 2,000 by default."),
                (o, n) => o with { MaxSteps = n ?? o.MaxSteps }
            },
        };

        protected Fitting(string name, string description, bool needsRank, params string[] examples)
            : base(name, description, examples)
        {
            Offer(Rank with { IsRequired = needsRank, Help = "The most ranks. Whatever has no exact form as small is fitted." });
            Offer(flags);
        }

        protected static void AddFit(Report report, int rank, double error)
        {
            report.Add("rank", rank);
            report.AddNumber("error", error, "G3", error == 0 ? "exact" : "relative, in the Frobenius norm");
        }

        protected CpOptions? FitOptions(Call call) =>
            call.Get(Rank) is { } rank ? flags.Apply(new CpOptions { Rank = rank }, call)
            : flags.Any(call.Has)
                ? throw new InputException("Without --rank nothing is fitted. Add it, or leave out the flags of the fit.")
            : null;
    }

    private sealed class Conjoin : Rewrite
    {
        public Conjoin()
            : base("conjoin", "Conjoin a grammar with a query.", "fgg conjoin model.json query.json --out both.json") =>
            Positional("QUERY", "A grammar whose rules have the same nodes and nonterminal edges.");

        protected override FactorGraphGrammar Make(FactorGraphGrammar grammar, Call call, Report report) =>
            grammar.Conjoin(FactorGraphGrammar.Load(call.Arguments[1]));
    }

    private sealed class Decompose : Fitting
    {
        public Decompose()
            : base(
                "decompose",
                "Replace a factor by a non-negative CP decomposition, and report its error.",
                needsRank: true,
                "fgg decompose grammar.json binary --rank 20 --out smaller.json") =>
            Positional("FACTOR", "The name of a terminal.");

        protected override FactorGraphGrammar Make(FactorGraphGrammar grammar, Call call, Report report)
        {
            string name = call.Arguments[1];
            FggFactor whole = grammar.Factors.GetValueOrDefault(name)
                ?? throw grammar.Error($"There is no factor '{name}'. Choose among: {string.Join(", ", grammar.Factors.Keys)}.");
            CpFit fit = whole.Decompose(FitOptions(call)!);
            AddFit(report, fit.Factor.Rank!.Value, fit.Error);
            return grammar.WithFactor(name, fit.Factor);
        }
    }

    private sealed class RankSpace() : Fitting(
        "rank-space",
        "Turn a B-FGG into a grammar over ranks with the same sum-product.",
        needsRank: false,
        "fgg rank-space grammar.json --out ranks.json",
        "fgg rank-space grammar.json --rank 20 --out ranks.json")
    {
        protected override FactorGraphGrammar Make(FactorGraphGrammar grammar, Call call, Report report)
        {
            RankSpaceResult result = grammar.ToRankSpace(FitOptions(call));
            AddFit(report, result.Rank, result.Error);
            return result.Grammar;
        }
    }
}
