using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Data;
using Marginalia.Models.FactorGraphs;

namespace Marginalia.Cli.FactorGraphs;

/// <summary><c>fgg</c>, and those of its commands that make a new grammar.</summary>
internal static class FggCommands
{
    public const string FileHelp = "A grammar in the JSON format of the fggs library; - for standard input.";

    public static Command Create(Terminal terminal) => new ExampleCommand(
        "fgg",
        "Sum, conjoin and transform factor graph grammars.",
        "fgg sum grammar.json",
        "fgg conjoin model.json sentence.json --out both.json",
        "fgg rank-space both.json --out ranks.json")
    {
        new FggSumCommand(terminal),
        new Conjoin(terminal),
        new Decompose(terminal),
        new RankSpace(terminal),
    };

    /// <summary>Saves the new grammar and reports; or prints it, and sends the report to standard error.</summary>
    private abstract class Rewrite : ToolCommand
    {
        private readonly Option<string?> output;

        protected Rewrite(Terminal terminal, string name, string description, params string[] examples)
            : base(terminal, name, description, examples)
        {
            Input = Positional("FILE", FileHelp);
            output = Flag<string?>("--out", "FILE", "Where to write the new grammar; standard output by default.");
        }

        protected Argument<string> Input { get; }

        protected virtual string? SecondInput(ParseResult parsed) => null;

        protected abstract FactorGraphGrammar Make(FactorGraphGrammar grammar, ParseResult parsed, Report report);

        protected sealed override Report Run(ParseResult parsed)
        {
            string? path = parsed.GetValue(output) is var given && given == InputFile.StandardInput ? null : given;
            if (path is not null)
            {
                RequireDifferent(path, parsed.GetValue(Input), SecondInput(parsed));
                OutputFile.CheckWritable(path);
            }

            var report = new Report();
            FactorGraphGrammar made = Make(FactorGraphGrammar.Load(parsed.GetRequiredValue(Input)), parsed, report);
            report.Add("nonterminals", made.Labels.Values.Count(label => !label.IsTerminal));
            report.Add("rules", made.Rules.Length);
            if (path is null)
            {
                FggWriter.Write(made, Terminal.Output);
                report.Write(Terminal.Error, asJson: false);
                return new Report();
            }

            made.Save(path);
            report.Add("grammar", path);
            return report;
        }
    }

    private abstract class Fitting : Rewrite
    {
        private readonly Option<int?> rank;
        private readonly Option<long?> seed;
        private readonly Option<int?> restarts;
        private readonly Option<int?> maxSteps;

        protected Fitting(Terminal terminal, string name, string description, bool needsRank, params string[] examples)
            : base(terminal, name, description, examples)
        {
            rank = Flag<int?>("--rank", "N", "The most ranks. Whatever has no exact form as small is fitted.", needsRank);
            seed = Flag<long?>("--seed", "N", "Fixes the fit's random starts; 1 by default.");
            restarts = Flag<int?>("--restarts", "N", "The most random starts; 3 by default.");
            maxSteps = Flag<int?>("--max-steps", "N", "The most steps from each start; 2,000 by default.");
        }

        protected static void AddFit(Report report, int rank, double error)
        {
            report.Add("rank", rank);
            report.AddNumber("error", error, "G3", error == 0 ? "exact" : "relative, in the Frobenius norm");
        }

        protected CpOptions? FitOptions(ParseResult parsed)
        {
            if (parsed.GetValue(rank) is not { } ranks)
            {
                return (parsed.GetValue(seed) ?? parsed.GetValue(restarts) ?? parsed.GetValue(maxSteps)) is null
                    ? null
                    : throw new InputException("Without --rank nothing is fitted. Add it, or leave out the flags of the fit.");
            }

            var standard = new CpOptions { Rank = ranks };
            return standard with
            {
                Seed = parsed.GetValue(seed) ?? standard.Seed,
                Restarts = parsed.GetValue(restarts) ?? standard.Restarts,
                MaxSteps = parsed.GetValue(maxSteps) ?? standard.MaxSteps,
            };
        }
    }

    private sealed class Conjoin : Rewrite
    {
        private readonly Argument<string> query;

        public Conjoin(Terminal terminal)
            : base(terminal, "conjoin", "Conjoin a grammar with a query.", "fgg conjoin model.json query.json --out both.json") =>
            query = Positional("QUERY", "A grammar whose rules have the same nodes and nonterminal edges.");

        protected override string? SecondInput(ParseResult parsed) => parsed.GetValue(query);

        protected override FactorGraphGrammar Make(FactorGraphGrammar grammar, ParseResult parsed, Report report) =>
            grammar.Conjoin(FactorGraphGrammar.Load(parsed.GetRequiredValue(query)));
    }

    private sealed class Decompose : Fitting
    {
        private readonly Argument<string> factor;

        public Decompose(Terminal terminal)
            : base(
                terminal,
                "decompose",
                "Replace a factor by a non-negative CP decomposition, and report its error.",
                needsRank: true,
                "fgg decompose grammar.json binary --rank 20 --out smaller.json") =>
            factor = Positional("FACTOR", "The name of a terminal.");

        protected override FactorGraphGrammar Make(FactorGraphGrammar grammar, ParseResult parsed, Report report)
        {
            string name = parsed.GetRequiredValue(factor);
            FggFactor whole = grammar.Factors.GetValueOrDefault(name)
                ?? throw grammar.Error($"There is no factor '{name}'. Choose among: {string.Join(", ", grammar.Factors.Keys)}.");
            CpFit fit = whole.Decompose(FitOptions(parsed)!);
            AddFit(report, fit.Factor.Rank!.Value, fit.Error);
            return grammar.WithFactor(name, fit.Factor);
        }
    }

    private sealed class RankSpace(Terminal terminal) : Fitting(
        terminal,
        "rank-space",
        "Turn a B-FGG into a grammar over ranks with the same sum-product.",
        needsRank: false,
        "fgg rank-space grammar.json --out ranks.json",
        "fgg rank-space grammar.json --rank 20 --out ranks.json")
    {
        protected override FactorGraphGrammar Make(FactorGraphGrammar grammar, ParseResult parsed, Report report)
        {
            RankSpaceResult result = grammar.ToRankSpace(FitOptions(parsed));
            AddFit(report, result.Rank, result.Error);
            return result.Grammar;
        }
    }
}
