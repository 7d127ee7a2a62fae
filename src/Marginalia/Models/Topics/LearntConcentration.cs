using Marginalia.Numerics;

namespace Marginalia.Models.Topics;

/// <summary>The empirical-Bayes step for the prior of a document's topics (Hoffman, Blei, Wang and Paisley 2013, §2.5).</summary>
internal static class LearntConcentration
{
    private const int MostRounds = 200;
    private const double Least = 1e-6;
    private const double Most = 1e6;

    /// <summary>
    /// The Dirichlet under which shares with these mean logarithms are likeliest, by Newton's method. The Hessian is a diagonal
    /// plus a constant, so a round is linear in the topics.
    /// </summary>
    public static double[] Fit(double[] meanLogs)
    {
        if (meanLogs.Length == 1)
        {
            return [1];
        }

        double[] prior = Array.ConvertAll(meanLogs, log => Math.Clamp(-1 / Math.Min(log, -1), Least, Most));
        for (int round = 0; round < MostRounds; round++)
        {
            double total = prior.Sum();
            double[] slopes = [.. prior.Zip(meanLogs, (count, log) => Gammas.Digamma(total) - Gammas.Digamma(count) + log)];
            double[] spreads = Array.ConvertAll(prior, count => 1 / Gammas.Trigamma(count));
            double shared = slopes.Zip(spreads, (slope, spread) => slope * spread).Sum()
                / Math.Max(1e-12, (1 / Gammas.Trigamma(total)) - spreads.Sum());
            double change = 0;
            for (int topic = 0; topic < prior.Length; topic++)
            {
                double step = (slopes[topic] + shared) * spreads[topic];
                double next = Math.Clamp(prior[topic] + Math.Clamp(step, -prior[topic] / 2, prior[topic]), Least, Most);
                change = Math.Max(change, Math.Abs((next / prior[topic]) - 1));
                prior[topic] = next;
            }

            if (change < 1e-10)
            {
                break;
            }
        }

        return prior;
    }
}
