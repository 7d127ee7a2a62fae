using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>A rule set as the properties and tables of a model file.</summary>
internal sealed partial class RuleSet
{
    /// <summary>How far from one a symbol's rules may sum. It is NLTK's, as rule files are written with few digits.</summary>
    public const double Tolerance = 0.01;

    private const string Remedy = "Export the model again.";

    public static RuleSet Read(ModelFile file)
    {
        string[] symbols =
            file.Names("symbols", null) ?? throw file.Error("The model has no 'symbols'. Add a list of their names.");
        Lexicon lexicon = Lexicon.Read(file);
        int[] parents = WholeNumbers(file, "rule_parents", null, 0, symbols.Length - 1);
        int[] lengths = WholeNumbers(file, "rule_lengths", parents.Length, 1, 100_000);
        int[] children = WholeNumbers(file, "rule_children", null, -lexicon.Terminals.Count, symbols.Length - 1);
        double[] probabilities = file.Within("rule_probabilities", 1, parents.Length, "one for each rule", 0, 1)[0].ToArray();
        if (lengths.Sum(length => (long)length) != children.Length)
        {
            throw file.Error($"'rule_lengths' does not add up to the length of 'rule_children'. {Remedy}");
        }

        var productions = new Production[parents.Length];
        double[] totals = new double[symbols.Length];
        for (int rule = 0, first = 0; rule < parents.Length; first += lengths[rule++])
        {
            productions[rule] = new Production(parents[rule], children[first..(first + lengths[rule])]);
            totals[parents[rule]] += probabilities[rule];
        }

        if (Array.FindIndex(totals, total => Math.Abs(total - 1) > Tolerance) is >= 0 and int wrong)
        {
            throw file.Error(Invariant($"The rules of '{symbols[wrong]}' sum to {totals[wrong]:G6}. Make them sum to 1."));
        }

        if (productions.Distinct().Count() < productions.Length)
        {
            throw file.Error("A rule is listed twice. Merge the two.");
        }

        // Sums above one could make a cycle gain weight for ever.
        var rules = new RuleSet(symbols, productions, probabilities, lexicon);
        return rules.Grammar.Unaries.HasCycles && totals.Max() > 1 + 1e-12
            ? rules.With(Normalise(productions, probabilities))
            : rules;
    }

    public RuleSet With(double[] probabilities) => new(Symbols, Productions, probabilities, Lexicon);

    /// <summary>A vector of whole numbers within a range.</summary>
    public static int[] WholeNumbers(ModelFile file, string name, int? count, int least, int most)
    {
        double[] values = file.Within(name, 1, count, "whole numbers", least, most)[0].ToArray();
        return Array.TrueForAll(values, double.IsInteger)
            ? Array.ConvertAll(values, value => (int)value)
            : throw file.Error($"'{name}' holds a fraction. {Remedy}");
    }

    /// <summary>Writes the properties alone, which is what a training run's new file holds.</summary>
    public void WriteNames(ModelFile file)
    {
        file.SetNames("symbols", Symbols);
        Lexicon.WriteNames(file);
    }

    /// <summary>Writes the tables, with these probabilities or else the set's own.</summary>
    public void WriteTables(ModelFile file, double[]? probabilities = null)
    {
        file.Add("rule_parents", [.. Productions.Select(production => (double)production.Parent)]);
        file.Add("rule_lengths", [.. Productions.Select(production => (double)production.Children.Length)]);
        file.Add("rule_children", [.. Productions.SelectMany(production => production.Children).Select(child => (double)child)]);
        file.Add("rule_probabilities", probabilities ?? Probabilities);
        Lexicon.WriteTables(file);
    }

    /// <summary>Refuses a set that a refinement cannot stand on: one with long rules or unary cycles.</summary>
    public void RequireRefinable(ModelFile file)
    {
        if (Grammar.Rules.Length != Productions.Length || Grammar.Unaries.HasCycles)
        {
            throw file.Error($"The rules of a {file.Kind} have at most two children and no unary cycle. {Remedy}");
        }
    }
}
