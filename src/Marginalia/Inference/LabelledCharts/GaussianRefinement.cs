using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>
/// The sizes of a Gaussian grammar, and a component's row of parameters: its log weight, the means of its parent's, left and
/// right vectors, and their log variances, of which a spherical component has one.
/// </summary>
internal readonly record struct GaussianShape(int Components, int Dim, bool IsSpherical)
{
    public int FirstVariance => 1 + (3 * Dim);

    public int RowLength => FirstVariance + (IsSpherical ? 1 : 3 * Dim);

    /// <summary>The distance between two dimensions' variances.</summary>
    public int VarianceStep => IsSpherical ? 0 : 1;

    /// <summary>Where the means and the variances of a component's parent (side 0), left or right vector start.</summary>
    public (int Means, int Variances) Find(int rule, int component, int side)
    {
        int row = ((rule * Components) + component) * RowLength;
        return (row + 1 + (side * Dim), row + FirstVariance + (side * Dim * VarianceStep));
    }
}

/// <summary>
/// A latent vector grammar (Zhao, Zhang and Tu 2018): each rule weighs its symbols' vectors by a mixture of Gaussians.
/// With no covariance between a rule's vectors, every inside function is a mixture of rules' own parent Gaussians. Keeping one
/// weight for each rule and component is therefore exact, and the paper's pruning of components is not needed.
/// </summary>
internal sealed class GaussianRefinement : Refinement
{
    private const double WidestLogVariance = 10;

    /// <param name="coarse">The rules.</param>
    /// <param name="shape">The sizes.</param>
    /// <param name="parameters">A row for each rule and component, which is kept and not copied.</param>
    public GaussianRefinement(WeightedGrammar coarse, GaussianShape shape, double[] parameters)
    {
        (Coarse, Shape, Parameters) = (coarse, shape, parameters);
        Values = new double[parameters.Length];
        PlaceInParent = new int[coarse.Rules.Length];
        foreach ((int place, int rule) in coarse.ByParent.SelectMany(rules => rules.Index()))
        {
            PlaceInParent[rule] = place;
            Refresh(rule);
        }

        int[] sizes =
        [
            .. coarse.Rules.SelectMany(rule => (int[])[rule.Left, rule.Right])
                .Select(child => child < 0 ? 0 : coarse.ByParent[child].Length),
        ];
        MemoryLimit.Require(
            MemoryDemand.Floats(1, sizes.Sum(size => (double)size), 8), "Pairing these rules", "Use lower Markov orders.");
        FirstPair = SequenceData.OffsetsOf(sizes);
    }

    public WeightedGrammar Coarse { get; }

    public GaussianShape Shape { get; }

    public double[] Parameters { get; }

    /// <summary>The parameters with weights and variances in place of their logarithms.</summary>
    public double[] Values { get; }

    /// <summary>
    /// A slot is 2 · rule, plus one for its right child. Each is paired with every rule of its child, from here on.
    /// </summary>
    public int[] FirstPair { get; }

    public int[] PlaceInParent { get; }

    public Range Block(int rule) =>
        (rule * Shape.Components * Shape.RowLength)..((rule + 1) * Shape.Components * Shape.RowLength);

    /// <summary>Follows a change of a rule's parameters. Passes must be flushed before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Refresh(int rule)
    {
        for (int row = Block(rule).Start.Value; row < Block(rule).End.Value; row += Shape.RowLength)
        {
            Values[row] = Math.Exp(Parameters[row]);
            Parameters.AsSpan(row + 1, 3 * Shape.Dim).CopyTo(Values.AsSpan(row + 1));
            for (int place = row + Shape.FirstVariance; place < row + Shape.RowLength; place++)
            {
                Values[place] = Math.Exp(Math.Clamp(Parameters[place], -WidestLogVariance, WidestLogVariance));
            }
        }
    }

    public override ForestPass NewPass() => new GaussianPass(this);
}
