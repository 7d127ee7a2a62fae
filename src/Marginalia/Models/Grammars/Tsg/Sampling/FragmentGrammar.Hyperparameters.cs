using System.Runtime.CompilerServices;
using Marginalia.Distributions;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Models.Grammars;

internal sealed partial class FragmentGrammar
{
    /// <summary>Draws the hyperparameters (§4.3), if asked, and returns the log probability of the whole state.</summary>
    /// <param name="random">The numbers to draw with, or null to leave the hyperparameters as they are.</param>
    /// <param name="keepsDiscounts">Whether the discounts are fixed, as at zero in a Dirichlet process.</param>
    public double Resample(RandomStream? random, bool keepsDiscounts)
    {
        (long[] ruleDraws, (long Stopped, long Grown)[] sites) = CountBaseDraws();
        double sum = Fragments.Resample(random?.Fork("fragments"), keepsDiscounts)
            + (Rules?.Resample(random?.Fork("rules"), keepsDiscounts) ?? 0);
        foreach ((int rule, long count) in ruleDraws.Index().Where(rule => rule.Item > 0))
        {
            sum += (Rules?.Tables(rule) ?? count) * Math.Log(rulePriors[rule]);
        }

        Random? draws = random?.Fork("stops") is { } seed ? new Random(seed.Next(int.MaxValue)) : null;
        foreach ((int symbol, (long stopped, long grown)) in sites.Index().Where(site => site.Item != default))
        {
            double stop = draws is null ? Stops[symbol] : Beta.Sample(draws, 1 + stopped, 1 + grown);
            Stops[symbol] = Math.Clamp(stop, Seating.Margin, 1 - Seating.Margin);
            sum += (stopped * Math.Log(Stops[symbol])) + (grown * Math.Log(1 - Stops[symbol]));
        }

        return sum;
    }

    /// <summary>How often the base chose each rule, and stopped at or grew each symbol: once for each table.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (long[] Rules, (long Stopped, long Grown)[] Sites) CountBaseDraws()
    {
        // Parents come last, and pass their counts down.
        long[] inherited = new long[Pieces.Count];
        long[] rules = new long[Productions.Length];
        var sites = new (long Stopped, long Grown)[Stops.Length];
        for (int number = Pieces.Count - 1; number >= 0; number--)
        {
            (FragmentPiece piece, long count) = (Pieces[number], inherited[number] + Fragments.Tables(number));
            rules[piece.Rule] += count;
            for (int side = 0; side < 2 && Productions[piece.Rule].Child(side) is >= 0 and int symbol; side++)
            {
                if (piece.Child(side) == FragmentPiece.Open)
                {
                    sites[symbol].Stopped += count;
                }
                else
                {
                    sites[symbol].Grown += count;
                    inherited[piece.Child(side)] += count;
                }
            }
        }

        return (rules, sites);
    }
}
