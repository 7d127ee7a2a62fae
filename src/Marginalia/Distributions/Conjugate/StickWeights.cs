using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// The weights of a Dirichlet process: each component breaks a Beta(1, concentration) share off what is left.
/// </summary>
/// <param name="concentration">
/// Its value, or null to learn it under a Gamma(1, 1) prior (Blei and Jordan 2006, Appendix B).
/// </param>
/// <param name="isClosed">Whether the last component takes all that is left, or leaves some for new ones.</param>
internal sealed class StickWeights(double? concentration, bool isClosed) : ConjugateWeights
{
    private const int MostRounds = 200;

    /// <summary>The concentration, or its posterior mean.</summary>
    public double Concentration(double[] counts)
    {
        double mean = concentration ?? 1;
        for (int round = 0; concentration is null && round < MostRounds; round++)
        {
            (double before, (double, double)[] sticks) = (mean, Sticks(counts, mean));
            mean = (1 + sticks.Length) / (1 - sticks.Sum(stick => ExpectedLogs(stick).Leftover));
            round = Math.Abs(mean - before) < 1e-10 * mean ? MostRounds : round;
        }

        return mean;
    }

    public override double Bound(double[] counts)
    {
        double mean = Concentration(counts);
        (double A, double B)[] sticks = Sticks(counts, mean);
        double ofSticks = sticks.Sum(stick => Gammas.LogBeta(stick.A, stick.B));

        // With q = Gamma(shape, shape / mean), the terms in E log concentration cancel between its uses and its entropy.
        double shape = 1 + sticks.Length;
        return ofSticks + (concentration is null
            ? Gammas.Log(shape) - (shape * Math.Log(shape / mean)) + shape - mean
            : sticks.Length * Math.Log(mean));
    }

    public override double[] ExpectedLogs(double[] counts) => Break(counts, ExpectedLogs);

    public override double[] Means(double[] counts) => Array.ConvertAll(
        Break(counts, stick => (Math.Log(stick.A / (stick.A + stick.B)), Math.Log(stick.B / (stick.A + stick.B)))), Math.Exp);

    public override double[] DrawLogs(double[] counts, Random random) => Break(counts, stick =>
    {
        (double own, double rest) = (Gammas.LogDraw(stick.A, random), Gammas.LogDraw(stick.B, random));
        return (own - LogSpace.Add(own, rest), rest - LogSpace.Add(own, rest));
    });

    // The collapsed forms have closed sticks and a given concentration.
    public override void CollapsedLogs(ReadOnlySpan<SoftCount> own, ReadOnlySpan<SoftCount> onward, Span<double> logs)
    {
        double left = 0;
        for (int component = 0; component + 1 < own.Length; component++)
        {
            left -= onward[component].ExpectedLog(1 + concentration!.Value);
            logs[component] = left + own[component].ExpectedLog(1);
            left += onward[component + 1].ExpectedLog(concentration.Value);
        }

        logs[^1] = left;
    }

    public override double CollapsedBound(ReadOnlySpan<SoftCount> own, ReadOnlySpan<SoftCount> onward)
    {
        double sum = 0;
        for (int component = 0; component + 1 < own.Length; component++)
        {
            sum += Math.Log(concentration!.Value) + own[component].ExpectedLogGamma(1)
                + onward[component + 1].ExpectedLogGamma(concentration.Value)
                - onward[component].ExpectedLogGamma(1 + concentration.Value);
        }

        return sum;
    }

    private static (double Own, double Leftover) ExpectedLogs((double A, double B) stick)
    {
        double ofTotal = Gammas.Digamma(stick.A + stick.B);
        return (Gammas.Digamma(stick.A) - ofTotal, Gammas.Digamma(stick.B) - ofTotal);
    }

    /// <summary>The beta posterior of each share that is not fixed.</summary>
    private (double A, double B)[] Sticks(double[] counts, double mean)
    {
        var sticks = new (double, double)[counts.Length];
        double later = 0;
        for (int component = counts.Length - 1; component >= 0; component--)
        {
            sticks[component] = (1 + Math.Max(0, counts[component]), mean + later);
            later += Math.Max(0, counts[component]);
        }

        return isClosed ? sticks[..^1] : sticks;
    }

    private double[] Break(double[] counts, Func<(double A, double B), (double Own, double Leftover)> logsOf)
    {
        (double, double)[] sticks = Sticks(counts, Concentration(counts));
        double[] logs = new double[counts.Length];
        double left = 0;
        for (int component = 0; component < counts.Length; component++)
        {
            (double own, double rest) = component < sticks.Length ? logsOf(sticks[component]) : (0, 0);
            logs[component] = left + own;
            left += rest;
        }

        return logs;
    }
}
