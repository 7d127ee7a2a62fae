namespace Marginalia;

/// <summary>A sample from a <see cref="RandomisedChain"/>.</summary>
public sealed class RelaxedPath
{
    private readonly Action<double[]> addGradient;

    internal RelaxedPath(int[] states, double[][] shares, double logProbability, Action<double[]> addGradient)
    {
        States = states;
        Shares = shares;
        LogProbability = logProbability;
        this.addGradient = addGradient;
    }

    /// <summary>The state at each position.</summary>
    public IReadOnlyList<int> States { get; }

    /// <summary>The relaxed form: at each position, a distribution over the chain's <see cref="RandomisedSum.States"/>.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Shares { get; }

    /// <summary>The path's log-potentials less log Ẑ. The mean of f(path) / exp(this) over chains and paths is Σ f.</summary>
    public double LogProbability { get; }

    /// <summary>Hands the potentials the gradient of a function of <see cref="Shares"/>.</summary>
    /// <param name="ofShares">The function's gradient with respect to each share.</param>
    /// <exception cref="InputException">It has another shape than the shares.</exception>
    public void AddGradient(IReadOnlyList<IReadOnlyList<double>> ofShares) =>
        addGradient(ofShares.Select(row => row.Count).SequenceEqual(Shares.Select(row => row.Count))
            ? [.. ofShares.SelectMany(row => row)]
            : throw new InputException("The gradient does not fit the sample. Give a number for each of its shares."));
}
