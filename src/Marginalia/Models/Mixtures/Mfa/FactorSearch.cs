using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>
/// One round of births and deaths (Beal 2003, section 4.3). Each proposal is first fitted to the rows of the components
/// that it replaces, which is cheap. Nothing is kept unless the bound of the whole data rises.
/// </summary>
internal sealed class FactorSearch(FactorMixture mixture, FactorRows rows, int mostDim, RandomStream random)
{
    private const int LocalIterations = 30;
    private const int EpochIterations = 40;
    private const int SecondChances = 4;
    private const int RowsInShard = 10;
    private const int LloydIterations = 4;

    private readonly double[][] shares = mixture.Pass.Responsibilities(rows);

    private enum Cut
    {
        /// <summary>No cut: the rows get one fresh analyser, which merges components or regrows factors.</summary>
        None,

        /// <summary>Across a direction drawn from the parent (eq. 4.73 to 4.76).</summary>
        Responsibility,

        /// <summary>Between two children that are displaced along such a direction.</summary>
        Spatial,

        /// <summary>By two-means.</summary>
        Nearest,
    }

    /// <summary>The least rise that counts, in nats.</summary>
    private double Margin => 0.5 + (1e-4 * rows.Count);

    /// <summary>The rows in groups around k-means++ centres.</summary>
    public static FactorRows[] Group(FactorRows rows, int count, RandomStream random)
    {
        int[] nearest = KMeans.Cluster(rows.Values, rows.Weights, count, LloydIterations, random);
        return
            [.. Enumerable.Range(0, count).Select(group => rows.Reweigh(row => nearest[row] == group ? rows.Weights[row] : 0))];
    }

    /// <summary>A better mixture, or null if every proposal fails.</summary>
    /// <param name="mostComponents">The limit on births, or null to keep the number of components.</param>
    public FactorMixture? Improve(int? mostComponents)
    {
        (int[] Sources, Cut Cut)[] plans = [.. Plans(mostComponents)];
        var found = new Proposal?[plans.Length];
        Workers.For(plans.Length, found, (all, place) =>
            all[place] = Propose(plans[place].Sources, plans[place].Cut, random.Fork(place)));
        Proposal[] ranked = [.. found.OfType<Proposal>().OrderByDescending(proposal => proposal.Gain)];

        List<Proposal> together = [];
        foreach (Proposal proposal in ranked.Where(proposal => proposal.Gain > Margin))
        {
            bool isApart = !together.Any(other => other.Sources.Intersect(proposal.Sources).Any());
            if (isApart && !(Apply([.. together, proposal]).Components.Length > mostComponents))
            {
                together.Add(proposal);
            }
        }

        // A proposal that loses on its own rows may still win once its neighbours and the noise have adjusted.
        IEnumerable<Proposal> births = ranked.Where(proposal => proposal.Parts.Length > proposal.Sources.Length);
        IEnumerable<Proposal> merges = ranked.Where(proposal => proposal.Sources.Length > 1);
        IEnumerable<int> smallest = Enumerable.Range(0, mostComponents is null || shares.Length == 1 ? 0 : shares.Length)
            .OrderBy(place => mixture.Components[place].Sums.Count);
        IEnumerable<FactorMixture> trials =
        [
            .. together.Count > 0 ? [Apply(together)] : (FactorMixture[])[],
            .. births.DistinctBy(birth => birth.Sources[0]).Take(SecondChances).Select(birth => Apply([birth])),
            .. merges.Take(SecondChances / 2).Select(merge => Apply([merge])),
            .. smallest.Take(SecondChances / 2).Select(dead => mixture.Without(place => place == dead)),
        ];
        double target = mixture.Bound + Margin;
        return trials
            .Concat(mostComponents is { } most ? Shattered(most) : [])
            .Select(trial => trial.Settle(rows, learnsPriors: true, EpochIterations, 1e-4 * rows.Count, target))
            .FirstOrDefault(trial => trial.Bound > target);
    }

    // Clusters in a row gain nothing from one cut, least of all once the shared noise has grown to cover them. So the last
    // resort is to cut every component into many, and to start the noise again from below.
    private IEnumerable<FactorMixture> Shattered(int mostComponents)
    {
        int room = Math.Min(mostComponents, rows.Count / RowsInShard) / shares.Length;
        foreach (int pieces in new[] { Math.Min(3, room), Math.Min(8, room) }.Distinct().Where(pieces => pieces > 1))
        {
            RandomStream own = random.Fork("shards").Fork(pieces);
            IEnumerable<FactorRows> groups = shares
                .Select(share => rows.Reweigh(row => share[row]))
                .Where(pool => pool.Count > 0)
                .SelectMany((pool, place) => Group(pool, pieces, own.Fork(place)));
            double[] noise = Array.ConvertAll(mixture.Priors.Noise, variance => variance / (pieces * pieces));
            yield return FactorMixture.Start(rows, groups, mostDim, mixture.Priors.WithNoise(noise), own);
        }
    }

    private IEnumerable<(int[] Sources, Cut Cut)> Plans(int? mostComponents)
    {
        HashSet<(int, int)> pairs = [];
        for (int place = 0; place < shares.Length; place++)
        {
            if (mixture.Components[place].Sums.Dim < mostDim)
            {
                yield return ([place], Cut.None);
            }

            foreach (Cut cut in shares.Length < mostComponents ? [Cut.Responsibility, Cut.Spatial, Cut.Nearest] : (Cut[])[])
            {
                yield return ([place], cut);
            }

            if (mostComponents is not null && shares.Length > 1)
            {
                int other = Enumerable.Range(0, shares.Length).Where(other => other != place)
                    .MaxBy(other => Small.Dot(shares[place], shares[other]));
                if (pairs.Add((Math.Min(place, other), Math.Max(place, other))))
                {
                    yield return ([place, other], Cut.None);
                }
            }
        }
    }

    private Proposal? Propose(int[] sources, Cut cut, RandomStream own)
    {
        FactorRows pool = rows.Reweigh(row => shares[sources[0]][row] + (sources.Length > 1 ? shares[sources[1]][row] : 0));
        if (pool.Count < 2)
        {
            return null;
        }

        FactorRows[] groups = cut switch
        {
            Cut.None => [pool],
            Cut.Nearest => Group(pool, 2, own.Fork("groups")),
            _ => Halve(pool, mixture.Components[sources[0]].Posterior, cut, own.Fork("direction")),
        };

        // Both sides are fitted to the same rows, so that neither gains from those left out.
        FactorMixture old = mixture.Without(place => !sources.Contains(place)).Iterate(pool, learnsPriors: false);
        FactorMixture parts = FactorMixture.Start(pool, groups, mostDim, mixture.Priors, own)
            .Settle(pool, learnsPriors: false, LocalIterations, 0.05 + (1e-4 * pool.Count));
        var proposal = new Proposal(sources, parts.Components, 0);
        return proposal with { Gain = Apply([proposal]).Bound - Apply([proposal with { Parts = old.Components }]).Bound };
    }

    private FactorRows[] Halve(FactorRows pool, Analyser parent, Cut cut, RandomStream own)
    {
        double[] noise = mixture.Priors.Noise;
        double[] centre = [.. noise.Select((_, column) => parent.Mean[column, parent.Dim])];
        double[] direction = parent.Draw(noise, ref own);
        if (cut == Cut.Spatial)
        {
            // The children at centre ± d meet on the plane whose normal is (ΛΛᵀ + Ψ)⁻¹ d = Ψ⁻¹ (d - Λ E[x | d]).
            FactorRows drawn = FactorRows.Of(Small.Of(1, noise.Length, (_, column) => direction[column]));
            Matrix<double> factors =
                new Projector(new Analyser(parent.Mean), noise).Project(drawn, Small.Zeros(1, parent.Dim + 1)).Factors;
            direction =
                [.. direction.Select((value, column) => (value - Small.Dot(parent.Mean[column], factors[0])) / noise[column])];
        }
        else
        {
            Small.AddScaled(direction, centre, -1);
        }

        double middle = Small.Dot(direction, centre);
        FactorRows Side(bool above) =>
            pool.Reweigh(row => Small.Dot(pool.Values[row], direction) >= middle == above ? pool.Weights[row] : 0);
        return [Side(true), Side(false)];
    }

    private FactorMixture Apply(List<Proposal> proposals) => new(
        [
            .. mixture.Without(place => proposals.Any(proposal => proposal.Sources.Contains(place))).Components,
            .. proposals.SelectMany(proposal => proposal.Parts),
        ],
        mixture.Priors);

    private sealed record Proposal(int[] Sources, FittedAnalyser[] Parts, double Gain);
}
