using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Models.BayesianNetworks;

/// <summary>
/// One chain of annealed importance sampling over a network's parameters (Beal 2003, algorithm 6.1), with one
/// Metropolis-Hastings step at each temperature.
/// </summary>
internal sealed class AnnealedSampler
{
    private readonly Completions data;
    private readonly double prior;
    private readonly Random random;
    private Visit current;

    public AnnealedSampler(Completions data, double prior, RandomStream stream)
    {
        (this.data, this.prior, random) = (data, prior, new Random(stream.Next(int.MaxValue)));
        current = Draw([.. Enumerable.Repeat(prior, data.Shape.Entries)]);
    }

    /// <summary>The estimate of the log evidence, on the way from the prior to the posterior.</summary>
    public double Cool(int steps, CancellationToken cancellation) => Run(steps, step => step, cancellation);

    /// <summary>The same on the way back, which errs upward where <see cref="Cool"/> errs downward (section 6.5.1).</summary>
    public double Warm(int steps, CancellationToken cancellation) => -Run(steps, step => steps - step, cancellation);

    private double Run(int steps, Func<int, int> place, CancellationToken cancellation)
    {
        // Eq. 6.73, which lingers where the temperature is high.
        double Temperature(int step) => 0.2 * place(step) / ((1.2 * steps) - place(step));
        double logWeight = 0;
        for (int step = 1; step <= steps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            logWeight += (Temperature(step) - Temperature(step - 1)) * current.LogLikelihood;
            Move(Temperature(step));
        }

        return logWeight;
    }

    // The proposal is the Dirichlet that the tempered posterior would be if the expected counts were observed. It has the right
    // width in every row and leans uphill, and without hidden variables it is exact.
    private void Move(double temperature)
    {
        double[] ShapesAt(Visit visit) => Array.ConvertAll(visit.Counts, count => prior + (temperature * count));
        double LogTarget(Visit visit) => (temperature * visit.LogLikelihood) + ((prior - 1) * visit.Logs.Sum());
        double[] shapes = ShapesAt(current);
        Visit proposed = Draw(shapes);
        double logRatio =
            LogTarget(proposed) - LogTarget(current) + LogDensity(current, ShapesAt(proposed)) - LogDensity(proposed, shapes);
        current = Math.Log(1 - random.NextDouble()) < logRatio ? proposed : current;
    }

    private Visit Draw(double[] shapes)
    {
        (double[] logs, double[] counts) = (new double[shapes.Length], new double[shapes.Length]);
        foreach (Range row in data.Shape.Rows)
        {
            LogDirichlet.Draw(shapes.AsSpan(row), random, logs.AsSpan(row));
        }

        return new(logs, counts, data.Pass(new(logs), counts));
    }

    private double LogDensity(Visit visit, double[] shapes) =>
        data.Shape.Rows.Sum(row => LogDirichlet.Density(visit.Logs.AsSpan(row), shapes.AsSpan(row)));

    /// <summary>The logarithms of all probabilities, and the expected counts and the likelihood under them.</summary>
    private sealed record Visit(double[] Logs, double[] Counts, double LogLikelihood);
}
