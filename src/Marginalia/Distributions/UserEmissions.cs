using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>The data's own log-likelihoods: column k of a step is log p(step | state k).</summary>
internal sealed class GivenEmissions(int states) : Emissions(states)
{
    public override int Columns => States;

    public override double FreeParameters => 0;

    public override (int Rows, int Columns) StatisticsShape => (0, States);

    public override double AddPrior(Observations data, double strength, Matrix<double> statistics) => 0;

    public override Emissions Estimate(Matrix<double> statistics, Observations data) => this;

    public override void Write(ModelFile file)
    {
    }

    public override string? Refuse(int column, double value) => double.IsNegativeInfinity(value) ? null : RefuseHuge(value);

    // Only the states can be drawn, so the step stays missing.
    public override void Draw(int state, Observations data, int step, Random random) => data.Values[step].Fill(double.NaN);

    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        for (int row = 0; row < steps.Count; row++)
        {
            steps.Values(row).CopyTo(result[row]);
            if (result[row].Contains(double.NaN))
            {
                result[row].Clear();
            }
        }
    }

    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
    }
}

/// <summary>A user's family. The first statistic is the weight, and the rest are the family's.</summary>
/// <param name="family">The family.</param>
/// <param name="parameters">states × the family's parameters.</param>
/// <param name="columns">The columns of an observation.</param>
internal sealed class CustomEmissions(IEmissionFamily family, Matrix<double> parameters, int columns) : Emissions(parameters.Rows)
{
    public override int Columns => columns;

    public override double FreeParameters => (double)States * family.ParameterCount;

    public override (int Rows, int Columns) StatisticsShape => (1 + family.StatisticCount, States);

    public override Emissions Estimate(Matrix<double> statistics, Observations data)
    {
        Matrix<double> fitted = Matrix.Copy<double>(parameters);
        Matrix<double> byState = Matrix.Copy(statistics.Transposed);
        for (int state = 0; state < States; state++)
        {
            if (byState[state, 0] >= LeastWeight)
            {
                family.Estimate(byState[state, 0], byState[state][1..], fitted[state]);
            }
        }

        return fitted.IsFinite()
            ? new CustomEmissions(family, fitted, columns)
            : throw new InputException(
                $"The family '{family.Name}' estimated a parameter that is not finite. Bound its estimates.");
    }

    public override void Write(ModelFile file)
    {
        file.Add("parameters", parameters);
        file.Add("width", [columns]);
    }

    public override void Draw(int state, Observations data, int step, Random random) =>
        family.Sample(parameters[state], random, data.Values[step]);

    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        for (int row = 0; row < steps.Count; row++)
        {
            bool observed = steps.Values(row).ContainsAnyExcept(double.NaN);
            for (int state = 0; state < States; state++)
            {
                double log = observed ? family.LogDensity(parameters[state], steps.Values(row)) : 0;
                result[row, state] = log < double.PositiveInfinity ? log : throw new InputException(
                    Invariant($"The family '{family.Name}' gave the log density {log}. Return a number or minus infinity."));
            }
        }
    }

    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        Matrix<double> features = steps.Memory.TakeZeros(steps.Count, statistics.Rows);
        for (int row = 0; row < steps.Count; row++)
        {
            if (steps.Values(row).ContainsAnyExcept(double.NaN))
            {
                features[row, 0] = 1;
                family.Statistics(steps.Values(row), features[row][1..]);
            }
        }

        MatrixProduct.Multiply<double>(features.Transposed, weights, statistics, accumulate: true);
    }
}
