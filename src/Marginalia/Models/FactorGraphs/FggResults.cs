using Marginalia.Inference.FactorGraphs;

namespace Marginalia;

/// <summary>The sum-product of a factor graph grammar: an entry for each assignment to the start's nodes.</summary>
public sealed class FggSum
{
    internal FggSum(int[] shape, Weights weights)
    {
        Shape = shape;
        Values = weights.ToArray();
        Logs = [.. weights.Logs];
        LogTotal = weights.LogTotal();
    }

    /// <summary>The number of values of each of the start's nodes; empty where the sum is a single number.</summary>
    public IReadOnlyList<int> Shape { get; }

    /// <summary>The entries, with the last node's value changing fastest. They may round to zero or infinity.</summary>
    public IReadOnlyList<double> Values { get; }

    /// <summary>Their natural logarithms, which stay accurate at any size.</summary>
    public IReadOnlyList<double> Logs { get; }

    /// <summary>The logarithm of the sum of all entries.</summary>
    public double LogTotal { get; }
}

/// <summary>A derivation, with a value for every node.</summary>
public sealed class FggDerivation
{
    internal FggDerivation(double logWeight, IReadOnlyList<FggStep> steps) => (LogWeight, Steps) = (logWeight, steps);

    /// <summary>The natural logarithm of the product of its factors.</summary>
    public double LogWeight { get; }

    /// <summary>The uses of rules, the start's first. A part that occurs several times is listed once.</summary>
    public IReadOnlyList<FggStep> Steps { get; }
}

/// <summary>One use of a rule in a derivation.</summary>
public sealed class FggStep
{
    internal FggStep(int rule, string nonterminal, IReadOnlyDictionary<string, int> values, IReadOnlyList<int> children) =>
        (Rule, Nonterminal, Values, Children) = (rule, nonterminal, values, children);

    /// <summary>The rule's place in the grammar, counted from zero.</summary>
    public int Rule { get; }

    /// <summary>The rule's left side.</summary>
    public string Nonterminal { get; }

    /// <summary>The place in its domain of each node's value, by the node's id. Nodes without one are #0, #1 and so on.</summary>
    public IReadOnlyDictionary<string, int> Values { get; }

    /// <summary>For each nonterminal edge of the rule, in order, the step that rewrites it.</summary>
    public IReadOnlyList<int> Children { get; }
}

/// <summary>A factor in CP form, and how well it fits the one that it came from.</summary>
public sealed class CpFit
{
    internal CpFit(FggFactor factor, double error) => (Factor, Error) = (factor, error);

    /// <summary>The CP form.</summary>
    public FggFactor Factor { get; }

    /// <summary>The Frobenius norm of the difference, over that of the original.</summary>
    public double Error { get; }
}

/// <summary>A grammar in rank space, and how closely it follows the one that it came from.</summary>
public sealed class RankSpaceResult
{
    internal RankSpaceResult(FactorGraphGrammar grammar, int rank, double error) =>
        (Grammar, Rank, Error) = (grammar, rank, error);

    /// <summary>The new grammar.</summary>
    public FactorGraphGrammar Grammar { get; }

    /// <summary>The largest rank of any rule.</summary>
    public int Rank { get; }

    /// <summary>The largest <see cref="CpFit.Error"/> of any rule. At zero, the sum-product is unchanged.</summary>
    public double Error { get; }
}
