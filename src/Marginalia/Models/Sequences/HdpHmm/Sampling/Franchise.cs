using System.Numerics.Tensors;
using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The state of a sampler for the infinite HMM: a path, the shared weights of the states on it, and the concentrations.
/// Those that are learnt have exponential priors. The ones on alpha and kappa amount to the gamma prior on their sum and
/// the beta prior on their ratio of Tripuraneni et al. (2015, §2.2).
/// </summary>
/// <param name="Path">The state of every step. Every state occurs.</param>
/// <param name="Weights">Each state's shared weight, and last the rest.</param>
/// <param name="Values">The concentrations.</param>
internal sealed record Franchise(int[] Path, double[] Weights, Concentrations Values)
{
    /// <summary>The means of the priors.</summary>
    public static Concentrations PriorMeans { get; } = new(Gamma: 1, Alpha: 5, Kappa: 20);

    /// <summary>The features of the steps that have gaps, with a draw of those.</summary>
    public Matrix<double> Drawn { get; init; }

    public int States => Weights.Length - 1;

    public MovePrior Prior => MovePrior.Around(Weights, States, Values.Alpha, Values.Kappa, Values.Alpha);

    /// <summary>Renumbers a path to the states that it uses, and returns the others' weights to the rest.</summary>
    public static Franchise Pruned(int[] path, IReadOnlyList<double> weights, double rest, Concentrations values)
    {
        int[] used = [.. path.Distinct()];
        int[] places = [.. weights.Select((_, state) => Array.IndexOf(used, state))];
        rest += weights.Where((_, state) => places[state] < 0).Sum();
        return new(Array.ConvertAll(path, state => places[state]), [.. used.Select(state => weights[state]), rest], values);
    }

    /// <summary>One iteration: the concentrations and weights given the path, then the parameters, then a new path.</summary>
    public Franchise Advance(SampledSteps steps, IPathSampler paths, FixedConcentrations given, RandomStream stream)
    {
        var random = new Random((int)stream.NextBits());
        StateCounts counts = steps.Count(Path, States, Drawn);
        (double[] weights, Concentrations values) = DrawTop(counts.Moves, given, random);
        var chain = new DrawnChain(steps, counts, weights, values, random);
        int[] path = [.. Path];
        paths.Resample(chain, path, stream);
        return Pruned(path, chain.Shared, chain.SharedRest, values) with { Drawn = steps.Impute(path, chain.Emissions, random) };
    }

    /// <summary>
    /// Draws the tables, and given them the concentrations and the weights. With η ~ Beta(c, n) standing for a restaurant's
    /// Γ(c) / Γ(c + n), each concentration has a gamma posterior.
    /// </summary>
    private (double[] Weights, Concentrations Values) DrawTop(Matrix<double> moves, FixedConcentrations given, Random random)
    {
        double Exposure(double concentration, double customers) =>
            customers > 0 ? -Math.Log(LogDirichlet.DrawShares([concentration, customers], random)[0]) : 0;
        double Draw(double mean, double tables, double exposure) =>
            Math.Exp(Gammas.LogDraw(1 + tables, random)) / ((1 / mean) + exposure);

        MovePrior prior = Prior;
        double[] tables = new double[States];
        (double sticky, double ofStates, double ofStart) = (0, 0, 0);
        for (int from = 0; from <= States; from++)
        {
            (from < States ? ref ofStates : ref ofStart) +=
                Exposure(prior.Totals[from], TensorPrimitives.Sum<double>(moves[from]));
            for (int to = 0; to < States; to++)
            {
                int customers = (int)moves[from, to];
                int opened = Math.Min(1, customers) + Seating.NewTables(prior.Pseudo[from, to], 1, customers, random);
                for (int left = opened; left > 0; left--)
                {
                    bool isKappas = from == to && random.NextDouble() * prior.Pseudo[from, to] < Values.Kappa;
                    (isKappas ? ref sticky : ref tables[to])++;
                }
            }
        }

        double shared = tables.Sum();
        Concentrations values = given.Over(new(
            Draw(PriorMeans.Gamma, States, Exposure(Values.Gamma, shared)),
            Draw(PriorMeans.Alpha, shared, ofStates + ofStart),
            Draw(PriorMeans.Kappa, sticky, ofStates)));
        return (LogDirichlet.DrawShares([.. tables, values.Gamma], random), values);
    }
}
