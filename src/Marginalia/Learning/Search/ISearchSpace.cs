using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning.Search;

/// <summary>
/// A sample of the data, all in this process, and models of it with any number of components: a chain's states or a mixture's
/// clusters. Components are made from shares of the items, so the search needs to know nothing of their family.
/// </summary>
internal interface ISearchSpace
{
    /// <summary>items × features, in units of their deviations, with zero for what is missing.</summary>
    Matrix<double> Points { get; }

    /// <summary>Whether the items are steps in time.</summary>
    bool IsOrdered { get; }

    /// <summary>Whether the items are symbols, whose states may differ only in what comes before and after them.</summary>
    bool HasSymbols => false;

    /// <summary>Reads back an estimate's tables, or is null if estimates must not be extrapolated.</summary>
    Func<ModelFile, IEstimate>? Read { get; }

    /// <summary>The model's own kind of start.</summary>
    IEstimate Start(int size, int restart, RandomStream random);

    /// <summary>The same items under diagonal covariances in place of full ones, or null.</summary>
    ISearchSpace? Simpler() => null;

    /// <summary>An estimate from another sample or from the simpler space, as a start on this one.</summary>
    IEstimate Adopt(IEstimate estimate);

    /// <summary>The items that each component explained in the last iteration.</summary>
    double[] Counts(IEstimate estimate);

    Membership Assign(IEstimate estimate);

    /// <summary>
    /// Gives a function that fits two children of a component to items × 2 weights, and returns the items' log densities under
    /// them. It may be used on any thread.
    /// </summary>
    Func<Matrix<double>, Matrix<double>> Halves(IEstimate estimate, int component, int[] items);

    IEstimate Regroup(IEstimate estimate, Regrouping regrouping);
}

/// <summary>How an estimate explains the items.</summary>
/// <param name="Shares">items × components: the posteriors.</param>
/// <param name="LogDensities">items × components.</param>
internal sealed record Membership(Matrix<double> Shares, Matrix<double> LogDensities)
{
    public int Components => Shares.Columns;
}

/// <summary>A way to divide one component into parts.</summary>
/// <param name="Component">The parent.</param>
/// <param name="Items">Some of its items.</param>
/// <param name="Weights">items × parts, which add up to the parent's whole mass.</param>
/// <param name="Pairs">parts × parts: the share of the parent's stays that go from each to each. If it is empty, all moves are
/// counted afresh.</param>
/// <param name="Gain">What it adds to the log-likelihood of the parent's items.</param>
internal sealed record Division(int Component, int[] Items, Matrix<double> Weights, Matrix<double> Pairs, double Gain = 0);
