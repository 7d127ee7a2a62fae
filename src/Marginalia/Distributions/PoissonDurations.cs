using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>For each state, p(stay of d steps) ∝ rate^d / d!, for d from 1 to <paramref name="Longest"/>.</summary>
internal sealed record PoissonDurations(double[] Rates, int Longest)
{
    private const string TableName = "duration_rates";
    private const double LeastRate = 1e-6;
    private const double MostRate = 1e9;

    public static PoissonDurations Read(ModelFile file, int states, int longest) =>
        new(file.Within(TableName, 1, states, "one entry a state", LeastRate, MostRate)[0].ToArray(), longest);

    /// <summary>The stays with these rates, each held to what a file may have.</summary>
    public static PoissonDurations Nearest(IEnumerable<double> rates, int longest) =>
        new([.. rates.Select(rate => Math.Clamp(rate, LeastRate, MostRate))], longest);

    public void Write(ModelFile file) => file.Add(TableName, Rates);

    /// <summary>states × the longest stay.</summary>
    public Matrix<double> Table() => Matrix.OfRows([.. Rates.Select(Probabilities)]);

    /// <summary>
    /// The rates whose mean stays are the observed ones, which maximises the likelihood of a truncated Poisson.
    /// </summary>
    /// <param name="counts">states × the longest stay.</param>
    public PoissonDurations Estimate(Matrix<double> counts) => this with
    {
        Rates = [.. counts.ToRows().Select((stays, state) =>
            stays.Sum() < Emissions.LeastWeight || Longest == 1 ? Rates[state] : RateWithMean(TotalSteps(stays) / stays.Sum()))],
    };

    /// <summary>Σ d · weight of a stay of d steps.</summary>
    public static double TotalSteps(double[] stays) => stays.Select((weight, level) => weight * (level + 1)).Sum();

    private double[] Probabilities(double rate)
    {
        double[] logs = new double[Longest];
        for (int level = 1; level < Longest; level++)
        {
            logs[level] = logs[level - 1] + Math.Log(rate / (level + 1));
        }

        // No stay becomes impossible by underflow.
        LogSpace.Normalise(logs);
        TensorPrimitives.Max(logs, 1e-120, logs);
        return logs;
    }

    // The mean rises with the rate, so bisection finds it.
    private double RateWithMean(double mean)
    {
        (double low, double high) = (LeastRate, MostRate);
        for (int round = 0; round < 50; round++)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = TotalSteps(Probabilities(middle)) < mean ? (middle, high) : (low, middle);
        }

        return low;
    }
}
