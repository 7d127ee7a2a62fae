using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// An exponential family with its conjugate prior. An item's log density is its features times a vector of weights, and
/// a component's statistics are the sum of its items' features. Thread-safe.
/// </summary>
/// <param name="isPoint">Whether components are point estimates, with a prior that only keeps them finite.</param>
internal abstract class Family(bool isPoint)
{
    /// <summary>The pseudo-observations of a point estimate.</summary>
    protected const double PointStrength = 1e-6;

    public bool IsPoint { get; } = isPoint;

    public abstract int Features { get; }

    /// <summary>What is added to every item's features, or nothing. See <see cref="FlatDirections"/>.</summary>
    public double[] Blur { get; init; } = [];

    /// <summary>The numbers that one component is free to fit.</summary>
    public abstract double FreeParameters { get; }

    /// <summary>Whether a missing value just has no features, as among independent columns.</summary>
    public virtual bool SkipsMissing => true;

    /// <summary>The family that finds first clusters, for one that would fit any few items too well.</summary>
    public virtual Family ForStart => this;

    /// <summary>Gives a row's coordinates for k-means, where its standardised values would not do, as for angles.</summary>
    public Func<double[], double[]>? Locate { get; init; }

    /// <summary>A component, given its statistics. They must not change while it is in use.</summary>
    public abstract Posterior Fit(double[] statistics);

    /// <summary>The <see cref="Posterior.LogEvidence"/> of some statistics.</summary>
    public virtual double LogEvidence(ReadOnlySpan<double> statistics) => Fit(statistics.ToArray()).LogEvidence;

    /// <summary>Writes a row's features. A bag's are its counts, so this is not called for it.</summary>
    public abstract void Describe(ReadOnlySpan<double> values, Span<double> features);

    /// <summary>The same for many rows without gaps, if the family has a quicker way for those.</summary>
    /// <param name="values">columns × rows, which fill whole vectors. It may be changed.</param>
    /// <param name="features">features × rows.</param>
    public virtual bool TryDescribeByFeature(Matrix<double> values, Matrix<double> features) => false;

    /// <summary>What a row's features lack, or null if they are whole.</summary>
    public virtual HiddenPart? HiddenIn(ReadOnlySpan<double> values) => null;

    /// <summary>Gives each item's Bregman divergence from one of them, both smoothed by the prior.</summary>
    public abstract Func<int, double> DivergenceFrom(FeatureBatch items, int seed);

    /// <summary>components × features: the weights of each row of statistics.</summary>
    public void WeighAll(Matrix<double> statistics, Matrix<double> weights) =>
        Workers.ForRows(statistics.Rows, 64L * Features, (family: this, statistics, weights), static (job, row) =>
            job.family.Fit(job.statistics[row].ToArray()).Weigh(job.weights[row]));
}

/// <summary>What is known about one component.</summary>
internal abstract class Posterior
{
    /// <summary>
    /// log p(the component's items), with the parameters integrated out; for a point estimate, at their best, with the
    /// prior's pseudo-observations.
    /// </summary>
    public abstract double LogEvidence { get; }

    /// <summary>The mean parameters, as rows of the tables of a model file.</summary>
    public abstract IEnumerable<(string Table, double[] Row)> Parameters { get; }

    /// <summary>Writes the weights of the expected log density, or of the point estimate's.</summary>
    public abstract void Weigh(Span<double> weights);

    /// <summary>Writes the weights of parameters drawn from the posterior.</summary>
    public abstract void WeighDraw(Random random, Span<double> weights);

    /// <summary>The log density of a new item, with the parameters integrated out.</summary>
    public abstract double LogPredictive(FeatureBatch items, int item);

    /// <summary>Draws a new item's hidden part, with the parameters integrated out, into its features.</summary>
    public virtual void Impute(FeatureBatch items, int item, RandomStream random)
    {
    }
}
