using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>
/// Independent columns of whole numbers, each with one mean. A value has two statistics and the log density is linear in
/// them, so densities and statistics are each one matrix product. A missing value's statistics are zero.
/// </summary>
internal abstract class CountEmissions : Emissions
{
    // Stands for log 0 inside the product, where 0 · infinity would give NaN.
    private const double LogOfZero = -1e200;

    /// <param name="means">states × columns.</param>
    /// <param name="natural">The weights of the two statistics in the log density, from a mean.</param>
    protected CountEmissions(Matrix<double> means, Func<double, (double, double)> natural)
        : base(means.Rows)
    {
        Means = means;
        Natural = Matrix.Of(2 * means.Columns, States, (row, state) =>
            Math.Max(LogOfZero, row % 2 == 0 ? natural(means[state, row / 2]).Item1 : natural(means[state, row / 2]).Item2));
    }

    public override int Columns => Means.Columns;

    public override double FreeParameters => (double)States * Columns;

    public override (int Rows, int Columns) StatisticsShape => (2 * Columns, States);

    protected Matrix<double> Means { get; }

    /// <summary>2 · columns × states.</summary>
    protected Matrix<double> Natural { get; }

    public override double[] Mean(int state, Observations data, int step) => Means[state].ToArray();

    /// <summary>The second statistic of a value. The first is the value itself.</summary>
    protected abstract double Second(double value);

    /// <summary>The part of a step's log density that no state affects.</summary>
    protected virtual double LogBase(ReadOnlySpan<double> values) => 0;

    /// <summary>New means, from <c>fit(old mean, first statistic, second statistic)</c>.</summary>
    protected Matrix<double> Fit(Matrix<double> statistics, Func<double, double, double, double> fit) =>
        Matrix.Of(States, Columns, (state, column) =>
            fit(Means[state, column], statistics[2 * column, state], statistics[(2 * column) + 1, state]));

    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        MatrixProduct.Multiply<double>(Features(steps), Natural, result);
        for (int row = 0; row < steps.Count; row++)
        {
            double logBase = LogBase(steps.Values(row));
            foreach (ref double log in result[row])
            {
                log = log < LogOfZero / 2 ? double.NegativeInfinity : log + logBase;
            }
        }
    }

    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics) =>
        MatrixProduct.Multiply<double>(Features(steps).Transposed, weights, statistics, accumulate: true);

    private Matrix<double> Features(Steps steps)
    {
        Matrix<double> features = steps.Memory.Take(steps.Count, 2 * Columns);
        for (int row = 0; row < steps.Count; row++)
        {
            ReadOnlySpan<double> values = steps.Values(row);
            Span<double> pairs = features[row];
            for (int column = 0; column < values.Length; column++)
            {
                bool isMissing = double.IsNaN(values[column]);
                pairs[2 * column] = isMissing ? 0 : values[column];
                pairs[(2 * column) + 1] = isMissing ? 0 : Second(values[column]);
            }
        }

        return features;
    }
}

/// <summary>x log p + (1 - x) log(1 - p). The prior is a pseudo-count for zero and one for one.</summary>
internal sealed class BernoulliEmissions(Matrix<double> probabilities)
    : CountEmissions(probabilities, p => (Math.Log(p), Math.Log(1 - p)))
{
    public static BernoulliEmissions Read(ModelFile file, int states) =>
        new(file.Within("probabilities", states, null, "states × columns", least: 0, most: 1));

    public override double AddPrior(Observations data, double strength, Matrix<double> statistics) => Counts.AddPrior(
        Matrix.Of(Natural.Rows, States, (row, state) => Math.Exp(Natural[row, state])), strength, statistics);

    public override Emissions Estimate(Matrix<double> statistics, Observations data) =>
        new BernoulliEmissions(Fit(statistics, (old, ones, zeros) =>
            old is 0 or 1 || ones + zeros < LeastWeight ? old : Math.Clamp(ones / (ones + zeros), LeastCount, 1 - LeastCount)));

    public override void Write(ModelFile file) => file.Add("probabilities", Means);

    public override string? Refuse(double value) => value is 0 or 1 ? null : "0 or 1";

    public override void Draw(int state, Observations data, int step, Random random)
    {
        for (int column = 0; column < Columns; column++)
        {
            data.Values[step, column] = random.NextDouble() < Means[state, column] ? 1 : 0;
        }
    }

    protected override double Second(double value) => 1 - value;
}

/// <summary>x log rate - rate - log x!.</summary>
internal sealed class PoissonEmissions(Matrix<double> rates) : CountEmissions(rates, rate => (Math.Log(rate), -rate))
{
    private const double Largest = 1e9;

    public static PoissonEmissions Read(ModelFile file, int states) =>
        new(file.Within("rates", states, null, "states × columns", least: 0, most: Largest));

    public override Emissions Estimate(Matrix<double> statistics, Observations data) =>
        new PoissonEmissions(Fit(statistics, (old, total, weight) =>
            old == 0 || weight < LeastWeight ? old : Math.Clamp(total / weight, LeastCount, Largest)));

    public override void Write(ModelFile file) => file.Add("rates", Means);

    public override string? Refuse(double value) =>
        value is >= 0 and <= Largest && double.IsInteger(value) ? null : "a whole number from 0 to a billion";

    public override void Draw(int state, Observations data, int step, Random random)
    {
        for (int column = 0; column < Columns; column++)
        {
            data.Values[step, column] = Means[state, column] > 0 ? Poisson.Sample(random, Means[state, column]) : 0;
        }
    }

    protected override double Second(double value) => 1;

    protected override double LogBase(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach (double value in values)
        {
            sum -= value > 1 ? SpecialFunctions.FactorialLn((int)value) : 0;
        }

        return sum;
    }
}
