using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A conjugate family at work in a chain. Statistics are laid out as <see cref="StateCounts.Emissions"/>. Thread-safe.
/// </summary>
internal abstract class EmissionPrior(Family family)
{
    public Family Family { get; } = family;

    public int Features => Family.Features;

    /// <summary>The earlier steps that an observation depends on.</summary>
    public virtual int Order => 0;

    /// <summary>The states' weights. They last while the statistics do not change and the memory is not reset.</summary>
    public abstract StateDensities Weigh(Matrix<double> statistics, Weighing weighing, Arena<double> memory);

    /// <summary>Adds each step's statistics to each state's, times a weight from a steps × states table.</summary>
    public abstract void Add(Steps steps, Matrix<double> weights, Matrix<double> statistics);

    /// <summary>log p(the observations with these statistics | their states), with the parameters integrated out.</summary>
    public abstract double LogEvidence(Matrix<double> statistics);

    /// <summary>Follows statistics that change a step at a time.</summary>
    public abstract Tally Track(Observations data, Matrix<double> statistics);

    /// <summary>Rough statistics to start from, at any scale.</summary>
    public abstract Matrix<double> First(Observations sample, int states, int restart, RandomStream random);

    /// <summary>Adds the tables of the posterior means of some states to a model file.</summary>
    public abstract void Write(Matrix<double> statistics, int[] states, ModelFile file);

    /// <summary>The same prior for a minibatch, which has fewer features if it has been given ids of its own.</summary>
    public virtual (EmissionPrior Prior, int[]? Features) Narrow(Observations minibatch) => (this, null);

    /// <summary>Each state's mean observation, which for symbols is empty.</summary>
    public virtual double[][] Means(Matrix<double> statistics) => [.. Enumerable.Repeat<double[]>([], statistics.Columns)];

    public static double[] Column(Matrix<double> statistics, int state)
    {
        double[] column = new double[statistics.Rows - 1];
        for (int row = 0; row < column.Length; row++)
        {
            column[row] = statistics[row, state];
        }

        return column;
    }

    protected StateDensities Blank(int states) =>
        Weigh(Matrix.Zeros<double>(Features + 1, states), Weighing.Predictive, new Arena<double>());
}

/// <summary>The weights that a conjugate posterior gives to observations.</summary>
internal abstract class StateDensities(EmissionPrior prior, int states) : Densities(states)
{
    public override (int Rows, int Columns) StatisticsShape => (prior.Features + 1, States);

    /// <summary>Adds what <see cref="EmissionPrior.Add"/> cannot know: the expected statistics of missing cells.</summary>
    public virtual void AddHidden(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
    }

    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        prior.Add(steps, weights, statistics);
        AddHidden(steps, weights, statistics);
    }
}

/// <summary>Weights whose logarithms are linear in the features.</summary>
internal interface ILinearDensities
{
    /// <summary>The total log weight of the observations that have these statistics.</summary>
    double LogWeight(Matrix<double> statistics);
}

/// <summary>Statistics that single steps leave and join, with each state's predictive density. For one thread.</summary>
internal abstract class Tally
{
    public abstract void Add(int step, int state, double weight);

    public abstract void Add(int step, ReadOnlySpan<double> weights, double factor);

    /// <summary>Writes each state's density of a step over exp(shift), and returns the shift.</summary>
    public abstract double Predict(int step, Span<double> densities);

    /// <summary>Draws the missing cells of a step that has left the statistics, given the state that it will join.</summary>
    public virtual void Impute(int step, int state, RandomStream random)
    {
    }

    public virtual void SaveImputed(ModelFile state)
    {
    }

    public virtual void RestoreImputed(ModelFile state)
    {
    }
}
