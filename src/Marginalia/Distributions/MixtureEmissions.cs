using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>A mixture for each state. The statistics are the components' own, above a row of their total weights.</summary>
/// <param name="shares">states × components.</param>
/// <param name="parts">The components, those of one state together.</param>
internal sealed class MixtureEmissions(Matrix<double> shares, Emissions parts) : Emissions(shares.Rows)
{
    private readonly double[] logShares = LogSpace.Of<double>([.. shares.ToRows().SelectMany(row => row)]);

    public override int Columns => parts.Columns;

    public override double FreeParameters => parts.FreeParameters + Counts.FreeParameters(shares, States);

    public override (int Rows, int Columns) StatisticsShape => (parts.StatisticsShape.Rows + 1, parts.States);

    public override bool RefusesOnlyHuge => true;

    private int Components => shares.Columns;

    public static MixtureEmissions Read(ModelFile file, int states)
    {
        Matrix<double> shares = file.Distributions<double>("weights", states, null, "states × components");
        return new(shares, GaussianEmissions.Read(file, states * shares.Columns, hasHistory: false));
    }

    public override Emissions Estimate(Matrix<double> statistics, Observations data) => new MixtureEmissions(
        Counts.Normalised(shares, statistics.Fold(statistics.Rows - 1, Components)),
        parts.Estimate(statistics.SliceRows(0, statistics.Rows - 1), data));

    public override void Write(ModelFile file)
    {
        file.Add("weights", shares);
        parts.Write(file);
    }

    public override void Draw(int state, Observations data, int step, Random random) => parts.Draw(
        (state * Components) + new RandomStream(random.NextInt64()).NextIndex<double>(shares[state]), data, step, random);

    public override double[] Mean(int state, Observations data, int step)
    {
        double[] mean = new double[Columns];
        for (int component = 0; component < Components; component++)
        {
            TensorPrimitives.MultiplyAdd(
                parts.Mean((state * Components) + component, data, step), shares[state, component], mean, mean);
        }

        return mean;
    }

    public override Margin? MarginOf(double[] shares, int column, Observations data, int step) =>
        parts.MarginOf([.. logShares.Select((log, part) => shares[part / Components] * Math.Exp(log))], column, data, step);

    public override IEnumerable<int> CollapsedColumns(int state, double[] floors) =>
        Enumerable.Range(state * Components, Components).SelectMany(part => parts.CollapsedColumns(part, floors)).Distinct();

    public override void LogsByState(Steps steps, Matrix<double> result)
    {
        (_, Matrix<double> totals, Matrix<double> peaks) = JointByPart(steps);
        for (int state = 0; state < States; state++)
        {
            TensorPrimitives.Log(totals[state], result[state]);
            TensorPrimitives.Add(result[state], peaks[state], result[state]);
        }
    }

    public override void AddStatisticsByState(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        (Matrix<double> joint, Matrix<double> totals, _) = JointByPart(steps);
        for (int state = 0; state < States; state++)
        {
            // A total is at least one, unless the state is impossible.
            TensorPrimitives.MaxNumber(totals[state], 1, totals[state]);
            TensorPrimitives.Divide(weights[state], totals[state], totals[state]);
            for (int part = state * Components; part < (state + 1) * Components; part++)
            {
                TensorPrimitives.Multiply(joint[part], totals[state], joint[part]);
                statistics[statistics.Rows - 1, part] += Kernels<double>.Best.Sum(joint[part]);
            }
        }

        Steps inner = steps with { Memory = steps.Memory.Inner };
        parts.AddStatisticsByState(inner, joint, statistics.SliceRows(0, statistics.Rows - 1));
    }

    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result) =>
        WithResponsibilities(steps, result, (_, _) => { });

    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics) =>
        WithResponsibilities(steps, steps.Memory.Take(steps.Count, States), (inner, responsibilities) =>
        {
            for (int row = 0; row < steps.Count; row++)
            {
                Span<double> split = responsibilities[row];
                for (int part = 0; part < split.Length; part++)
                {
                    split[part] *= weights[row, part / Components];
                }
            }

            parts.AddStatistics(inner, responsibilities, statistics.SliceRows(0, statistics.Rows - 1));
            responsibilities.AddRowsTo(statistics[statistics.Rows - 1]);
        });

    /// <summary>
    /// Each part's share times its density over exp(peak), as parts × steps. Then the states' totals and peaks.
    /// </summary>
    private (Matrix<double> Joint, Matrix<double> Totals, Matrix<double> Peaks) JointByPart(Steps steps)
    {
        steps.Memory.Reset();
        Matrix<double> joint = steps.Memory.Take(parts.States, steps.Count + 8).SliceColumns(0, steps.Count);
        Matrix<double> totals = steps.Memory.TakeZeros(States, steps.Count);
        Matrix<double> peaks = steps.Memory.Take(States, steps.Count);
        parts.LogsByState(steps with { Memory = steps.Memory.Inner }, joint);
        for (int part = 0; part < parts.States; part++)
        {
            TensorPrimitives.Add(joint[part], logShares[part], joint[part]);
        }

        for (int state = 0; state < States; state++)
        {
            Matrix<double> own = joint.SliceRows(state * Components, Components);
            LaneKernels.Best.ExpColumns(own, peaks[state]);
            own.AddRowsTo(totals[state]);
        }

        return (joint, totals, peaks);
    }

    /// <summary>Finds each state's log density, and shows p(component | state, observation) to the caller.</summary>
    private void WithResponsibilities(Steps steps, Matrix<double> logDensities, Action<Steps, Matrix<double>> use)
    {
        // The components reset the memory that they are given, so they get their own.
        Steps inner = steps with { Memory = steps.Memory.Inner };
        Matrix<double> joint = steps.Memory.Take(steps.Count, parts.States);
        parts.LogDensities(inner, joint);
        for (int row = 0; row < steps.Count; row++)
        {
            TensorPrimitives.Add(joint[row], logShares, joint[row]);
            for (int state = 0; state < States; state++)
            {
                logDensities[row, state] = LogSpace.Normalise(joint[row].Slice(state * Components, Components));
            }
        }

        use(inner, joint);
    }
}
