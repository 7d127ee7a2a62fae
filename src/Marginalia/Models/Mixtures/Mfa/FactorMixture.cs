using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>A mixture of analysers after a global step, with the iterations that improve it. Never changes.</summary>
internal sealed record FactorMixture(FittedAnalyser[] Components, FactorPriors Priors)
{
    public double[] Counts => [.. Components.Select(component => component.Sums.Count)];

    public Analyser[] Analysers => [.. Components.Select(component => component.Posterior)];

    /// <summary>The evidence bound in standard units (Beal 2003, eq. 4.29), or for point estimates the BIC (eq. 4.88).</summary>
    public double Bound => Components.Sum(component => component.Bound) + Priors.Weights(Components.Length).Bound(Counts)
        - (Priors.Penalty * (Priors.Noise.Length - 1) ?? 0);

    public FactorPass Pass => new(Analysers, Priors.Weights(Components.Length).ExpectedLogs(Counts), Priors.Noise);

    /// <summary>A component for each group of rows, after one iteration over all of them.</summary>
    public static FactorMixture Start(
        FactorRows rows, IEnumerable<FactorRows> groups, int mostDim, FactorPriors priors, RandomStream random)
    {
        FactorRows[] filled = [.. groups.Where(group => group.Count > 0)];
        Analyser[] analysers =
            [.. filled.Select((group, place) => FittedAnalyser.Start(group, mostDim, priors, random.Fork(place)))];
        double[] logWeights = [.. filled.Select(group => Math.Log(group.Weights.Sum()))];
        return Fit(analysers, new FactorPass(analysers, logWeights, priors.Noise).Summarise(rows), priors, tidies: false);
    }

    /// <summary>The global step, from the analysers that made the statistics.</summary>
    public static FactorMixture Fit(Analyser[] analysers, FactorSums[] sums, FactorPriors priors, bool tidies)
    {
        var components = new FittedAnalyser[sums.Length];
        Workers.For(components.Length, components, (all, place) =>
        {
            var fitted = new FittedAnalyser(sums[place], analysers[place].Lengths(), priors);
            all[place] = tidies ? fitted.Tidied() : fitted;
        });
        return new(components, priors);
    }

    public FactorMixture Iterate(FactorRows rows, bool learnsPriors)
    {
        FactorSums[] sums = Pass.Summarise(rows);
        return Fit(Analysers, sums, learnsPriors ? Priors.Learn(Analysers, sums) : Priors, tidies: true);
    }

    /// <summary>
    /// An epoch: iterates until the gain is small, or too small to reach a target in the iterations that are left. Its first
    /// iteration is always taken, so the result is a true bound even if this mixture was pieced together.
    /// </summary>
    public FactorMixture Settle(
        FactorRows rows, bool learnsPriors, int most, double leastGain, double target = double.NegativeInfinity)
    {
        FactorMixture current = Iterate(rows, learnsPriors);
        for (int left = most - 1; left > 0; left--)
        {
            double before = current.Bound;
            current = current.Iterate(rows, learnsPriors);
            if (current.Counts.Min() < 1 && current.Counts.Max() >= 1)
            {
                FactorMixture living =
                    current.Without(place => current.Components[place].Sums.Count < 1).Iterate(rows, learnsPriors);
                current = living.Bound > current.Bound ? living : current;
            }

            double gain = current.Bound - before;
            if (gain < leastGain || current.Bound + (gain * left) < target)
            {
                break;
            }
        }

        return current;
    }

    public FactorMixture Without(Func<int, bool> isGone) => new([.. Components.Where((_, place) => !isGone(place))], Priors);
}
