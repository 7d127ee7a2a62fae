using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>A prior over the weights of components. Everything about their posterior follows from their counts.</summary>
internal abstract class WeightPrior
{
    /// <summary>The weights' part of the evidence bound, at their best posterior.</summary>
    public abstract double Bound(double[] counts);

    public abstract double[] ExpectedLogs(double[] counts);

    /// <summary>The mean weights. What they leave of one belongs to components that have no items yet.</summary>
    public abstract double[] Means(double[] counts);
}

/// <summary>Weights that are their counts' shares, kept just above zero.</summary>
internal sealed class PointWeights : WeightPrior
{
    private const double Least = 1e-9;

    public override double Bound(double[] counts) =>
        counts.Zip(ExpectedLogs(counts), (count, log) => (count + Least) * log).Sum();

    public override double[] ExpectedLogs(double[] counts) => LogSpace.Of<double>(Means(counts));

    public override double[] Means(double[] counts)
    {
        double total = counts.Sum() + (Least * counts.Length);
        return Array.ConvertAll(counts, count => (Math.Max(0, count) + Least) / total);
    }
}

/// <summary>A count that is a sum of independent zeros and ones, by its mean and variance.</summary>
internal readonly record struct SoftCount(double Mean, double Variance)
{
    /// <summary>With one more term of the given chance, or for a sign of -1 with one fewer.</summary>
    public SoftCount With(double chance, int sign) =>
        new(Math.Max(0, Mean + (sign * chance)), Math.Max(0, Variance + (sign * chance * (1 - chance))));

    /// <summary>E log(offset + count), to second order (Kurihara, Welling and Teh 2007, eq. 28).</summary>
    public double ExpectedLog(double offset) => Math.Log(offset + Mean) - (Variance / (2 * (offset + Mean) * (offset + Mean)));

    public double ExpectedLogGamma(double offset) => Gammas.Log(offset + Mean) + (Variance * Gammas.Trigamma(offset + Mean) / 2);
}

/// <summary>A prior that can also be sampled from, and integrated out.</summary>
internal abstract class ConjugateWeights : WeightPrior
{
    public abstract double[] DrawLogs(double[] counts, Random random);

    /// <summary>E log p(one item's component | the others'), up to a constant.</summary>
    /// <param name="own">The other items in each component.</param>
    /// <param name="onward">The other items in each component or a later one.</param>
    /// <param name="logs">The result.</param>
    public abstract void CollapsedLogs(ReadOnlySpan<SoftCount> own, ReadOnlySpan<SoftCount> onward, Span<double> logs);

    /// <summary>E log p(all items' components).</summary>
    public abstract double CollapsedBound(ReadOnlySpan<SoftCount> own, ReadOnlySpan<SoftCount> onward);
}

/// <summary>A symmetric Dirichlet, in which the components share the concentration.</summary>
internal sealed class DirichletWeights(double concentration) : ConjugateWeights
{
    public override double Bound(double[] counts) =>
        CollapsedBound(Array.ConvertAll(counts, count => new SoftCount(Math.Max(0, count), 0)), [new SoftCount(counts.Sum(), 0)]);

    public override double[] ExpectedLogs(double[] counts)
    {
        double ofTotal = Gammas.Digamma(counts.Sum() + concentration);
        return Array.ConvertAll(Posterior(counts), shape => Gammas.Digamma(shape) - ofTotal);
    }

    public override double[] Means(double[] counts)
    {
        double total = counts.Sum() + concentration;
        return Array.ConvertAll(Posterior(counts), shape => shape / total);
    }

    public override double[] DrawLogs(double[] counts, Random random)
    {
        double[] logs = Posterior(counts);
        LogDirichlet.Draw(logs, random, logs);
        return logs;
    }

    public override void CollapsedLogs(ReadOnlySpan<SoftCount> own, ReadOnlySpan<SoftCount> onward, Span<double> logs)
    {
        for (int component = 0; component < own.Length; component++)
        {
            logs[component] = own[component].ExpectedLog(concentration / own.Length);
        }
    }

    public override double CollapsedBound(ReadOnlySpan<SoftCount> own, ReadOnlySpan<SoftCount> onward)
    {
        double each = concentration / own.Length;
        return Gammas.Log(concentration) - Gammas.Log(concentration + onward[0].Mean)
            + own.ToArray().Sum(count => count.ExpectedLogGamma(each) - Gammas.Log(each));
    }

    private double[] Posterior(double[] counts) =>
        Array.ConvertAll(counts, count => Math.Max(0, count) + (concentration / counts.Length));
}

/// <summary>The Chinese restaurant process: a Dirichlet process over whole counts, in which order means nothing.</summary>
internal sealed class RestaurantWeights(double concentration) : WeightPrior
{
    public override double Bound(double[] counts) =>
        counts.Where(count => count > 0).Sum(count => Math.Log(concentration) + Gammas.Log(count))
        + Gammas.Log(concentration) - Gammas.Log(concentration + counts.Sum());

    public override double[] ExpectedLogs(double[] counts) => LogSpace.Of<double>(Means(counts));

    public override double[] Means(double[] counts)
    {
        double total = counts.Sum() + concentration;
        return Array.ConvertAll(counts, count => count / total);
    }
}
