using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Models.Networks;

/// <summary>
/// One chain of annealed importance sampling over a network's parameters (Beal 2003, algorithm 6.1), with one
/// Metropolis-Hastings step at each temperature.
/// </summary>
internal sealed class AnnealedSampler
{
    private readonly Completions data;
    private readonly double prior;
    private readonly Random random;
    private readonly double[] rowsPerTable;
    private readonly double[] shapes;
    private double[] logs;
    private double logLikelihood;

    public AnnealedSampler(Completions data, double prior, RandomStream stream)
    {
        (this.data, this.prior, random) = (data, prior, new Random(stream.Next(int.MaxValue)));
        DagShape shape = data.Shape;
        rowsPerTable = [.. shape.Sizes.SelectMany((_, variable) => Enumerable.Repeat((double)shape.RowsOf(variable), shape.RowsOf(variable)))];
        shapes = new double[shape.Entries];
        logs = new double[shape.Entries];
        logs = Propose(temperature: 0);
        logLikelihood = data.Pass(new(logs), []);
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
            logWeight += (Temperature(step) - Temperature(step - 1)) * logLikelihood;
            Move(Temperature(step));
        }

        return logWeight;
    }

    private void Move(double temperature)
    {
        double[] proposed = Propose(temperature);
        double logRatio = -LogDensity(proposed);
        Centre(proposed, temperature);
        double proposedLikelihood = data.Pass(new(proposed), []);
        logRatio += LogDensity(logs) + (temperature * (proposedLikelihood - logLikelihood)) + ((prior - 1) * (proposed.Sum() - logs.Sum()));
        if (Math.Log(1 - random.NextDouble()) < logRatio)
        {
            (logs, logLikelihood) = (proposed, proposedLikelihood);
        }
    }

    private double[] Propose(double temperature)
    {
        Centre(logs, temperature);
        double[] proposed = new double[logs.Length];
        foreach (Range row in data.Shape.Rows)
        {
            LogDirichlet.Draw(shapes.AsSpan(row), random, proposed.AsSpan(row));
        }

        return proposed;
    }

    // The posterior's precision grows with the rows that a distribution sees, and a step in d dimensions has to be about
    // √d times shorter than its width. Adding the prior keeps a small probability from sticking at zero.
    private void Centre(double[] around, double temperature)
    {
        double strength = temperature * data.Rows.Count * Math.Max(1, data.Shape.FreeParameters / 6.0);
        foreach ((int place, Range row) in data.Shape.Rows.Index())
        {
            for (int entry = row.Start.Value; entry < row.End.Value; entry++)
            {
                shapes[entry] = prior + (strength / rowsPerTable[place] * Math.Exp(around[entry]));
            }
        }
    }

    private double LogDensity(double[] at) => data.Shape.Rows.Sum(row => LogDirichlet.Density(at.AsSpan(row), shapes.AsSpan(row)));
}
