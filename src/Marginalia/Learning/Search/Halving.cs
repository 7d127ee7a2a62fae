using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>
/// Two children of one component, fitted by EM to its items alone, which costs far less than a trial of the whole model.
/// Steps in time are read as one sequence of a chain with two states (after Siddiqi, Gordon and Moore 2007).
/// </summary>
internal sealed class Halving
{
    private const int FirstRounds = 2;
    private const int LaterRounds = 6;
    private const int StepsInRun = 256;
    private const double LeastShare = 0.1;

    // A rough cut gives each side so large a share of the other's items, but a small side no more than of its own.
    private const double Blur = 0.02;

    private readonly Func<Matrix<double>, Matrix<double>> refit;
    private readonly double[] masses;
    private readonly bool isOrdered;
    private readonly Matrix<double> weights;

    // How often each child follows each, row by row.
    private double[] pairs = [0.1, 0.1, 0.1, 0.1];
    private double logLikelihood;

    private Halving(Func<Matrix<double>, Matrix<double>> refit, double[] masses, bool isOrdered, bool[] sides, int window)
    {
        (this.refit, this.masses, this.isOrdered) = (refit, masses, isOrdered);
        weights = ItemBatch.NewRows(masses.Length, 2);
        int[] sizes = [1 + sides.AsSpan().Count(false), 1 + sides.AsSpan().Count(true)];
        for (int place = 0; place < masses.Length; place++)
        {
            (int side, int before) = (sides[place] ? 1 : 0, sides[Math.Max(0, place - 1)] ? 1 : 0);
            double blur = Blur * Math.Min(1, (double)sizes[1 - side] / sizes[side]);
            weights[place, side] = masses[place] * (1 - blur);
            weights[place, 1 - side] = masses[place] * blur;
            pairs[(2 * before) + side]++;
        }

        // Smoothed values flicker where they cross the cut, far more often than the states change.
        pairs[1] = pairs[2] = window > 1 ? Math.Min(pairs[1], masses.Length / (4.0 * window)) : pairs[1];
    }

    /// <summary>The best halves from a few kinds of cut, best first.</summary>
    /// <param name="space">The sample.</param>
    /// <param name="estimate">The model.</param>
    /// <param name="membership">How it explains the sample.</param>
    /// <param name="component">The parent.</param>
    /// <param name="mostItems">How many of its items to look at.</param>
    /// <param name="random">The random numbers.</param>
    public static Division[] Of(
        ISearchSpace space, IEstimate estimate, Membership membership, int component, int mostItems, RandomStream random)
    {
        int[] all =
            [.. Enumerable.Range(0, membership.Shares.Rows).Where(item => membership.Shares[item, component] > LeastShare)];
        if (all.Length < 2)
        {
            return [];
        }

        int[] items = Cuts.Thin(all, mostItems, space.IsOrdered ? StepsInRun : 1);
        double[] masses = Array.ConvertAll(items, item => membership.Shares[item, component]);
        double[] logs = Array.ConvertAll(items, item => membership.LogDensities[item, component]);
        Func<Matrix<double>, Matrix<double>> refit = space.Halves(estimate, component, items);

        // The parent is fitted to the same items, so that the children gain nothing from those left out.
        Matrix<double> parent = refit(Matrix.Of(items.Length, 2, (place, _) => masses[place]));
        double toBeat = Enumerable.Range(0, items.Length).Sum(place => masses[place] * parent[place, 0]);
        Halving[] tried =
            [.. RoughCuts(space, items, logs, random)
                .Select(cut => new Halving(refit, masses, space.IsOrdered, cut.Sides, cut.Window))];
        Array.ForEach(tried, halving => halving.Improve(FirstRounds));
        tried = [.. tried.OrderByDescending(halving => halving.logLikelihood).Take(2)];
        tried[0].Improve(LaterRounds);
        double scale = space.Counts(estimate)[component] / masses.Sum();
        return [.. tried.Select(halving => halving.ToDivision(component, items, scale, toBeat))];
    }

    private static IEnumerable<(bool[] Sides, int Window)> RoughCuts(
        ISearchSpace space, int[] items, double[] logs, RandomStream random)
    {
        foreach (bool[] sides in Cuts.AcrossGaps(Cuts.Centred(space.Points, items), 2, random))
        {
            yield return (sides, 1);
        }

        // The core against the tails finds children that differ in their spread, and the rest against strays finds a rare one.
        double[] rising = [.. logs.Order()];
        yield return (Cuts.Above(logs, rising[logs.Length / 5]), 1);
        double stray = rising[logs.Length / 2] - Math.Log(logs.Length) - 5 - (2 * Math.Sqrt(space.Points.Columns));
        if (rising[1] < stray)
        {
            yield return (Cuts.Above(logs, stray), 1);
        }

        if (space.IsOrdered && new Persistence(Cuts.Centred(space.Points, items, logs)) is { Evidence: > 2 } stays)
        {
            int[] places = [.. Enumerable.Range(0, items.Length)];
            yield return (Cuts.AcrossMainAxis(stays.Smoothed(stays.Window, places), random), stays.Window);
        }
    }

    private Division ToDivision(int component, int[] items, double scale, double toBeat)
    {
        weights.Scale(scale);
        Matrix<double> shares = Matrix.Of(2, 2, (from, to) => pairs[(2 * from) + to] / pairs.Sum());
        return new(component, items, weights, shares, scale * (logLikelihood - toBeat));
    }

    private void Improve(int rounds)
    {
        double before = double.NegativeInfinity;
        for (int round = 0; round < rounds; round++)
        {
            Smooth(refit(weights));
            if (logLikelihood - before < 0.05)
            {
                return;
            }

            before = logLikelihood;
        }
    }

    /// <summary>
    /// Forward-backward, with each density raised to its item's mass. Without order, both rows of moves are the same.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Smooth(Matrix<double> logs)
    {
        double share = (pairs[1] + pairs[3]) / pairs.Sum();
        double enter = isOrdered ? pairs[1] / (pairs[0] + pairs[1]) : share;
        double stay = isOrdered ? pairs[3] / (pairs[2] + pairs[3]) : share;

        // The second child's chance given the items so far.
        double[] filtered = new double[masses.Length];
        (double predicted, double product) = (share, 1);
        logLikelihood = 0;
        for (int place = 0; place < masses.Length; place++)
        {
            (double first, double second) = (masses[place] * logs[place, 0], masses[place] * logs[place, 1]);
            double ratio = Math.Exp(-Math.Min(50, Math.Abs(first - second)));
            (double zero, double one) =
                first > second ? (1 - predicted, predicted * ratio) : ((1 - predicted) * ratio, predicted);
            filtered[place] = one / (zero + one);
            predicted = enter + (filtered[place] * (stay - enter));
            logLikelihood += Math.Max(first, second);
            product *= zero + one;
            if (product < 1e-200)
            {
                (logLikelihood, product) = (logLikelihood + Math.Log(product), 1);
            }
        }

        logLikelihood += Math.Log(product);
        pairs = [0.1, 0.1, 0.1, 0.1];
        double later = filtered[^1];
        for (int place = masses.Length - 1; place >= 0; place--)
        {
            (weights[place, 0], weights[place, 1]) = (masses[place] * (1 - later), masses[place] * later);
            double belief = filtered[Math.Max(0, place - 1)];
            predicted = enter + (belief * (stay - enter));
            double oneToOne = later * belief * stay / predicted;
            double oneToZero = (1 - later) * belief * (1 - stay) / (1 - predicted);
            pairs[0] += 1 - later - oneToZero;
            pairs[1] += later - oneToOne;
            pairs[2] += oneToZero;
            pairs[3] += oneToOne;
            later = Math.Clamp(oneToOne + oneToZero, 0, 1);
        }
    }
}
