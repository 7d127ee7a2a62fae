namespace Marginalia;

/// <summary>One way through the states of a sequence.</summary>
public sealed class ChainPath
{
    internal ChainPath(int[] states, double logProbability)
    {
        States = states;
        LogProbability = logProbability;
    }

    /// <summary>The state at each step.</summary>
    public IReadOnlyList<int> States { get; }

    /// <summary>The logarithm of the joint probability of the path and the observations.</summary>
    public double LogProbability { get; }
}
