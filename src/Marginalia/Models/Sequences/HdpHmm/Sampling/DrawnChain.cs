using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// One draw of an infinite HMM's parameters. Only some states are spelled out; each row has the rest of its mass in one
/// lump, from which <see cref="Extend"/> breaks off further states just as the prior would.
/// </summary>
internal sealed class DrawnChain
{
    /// <summary>The row of the first state's distribution.</summary>
    public const int Start = -1;

    private readonly SampledSteps steps;
    private readonly Concentrations values;
    private readonly Random random;
    private readonly List<double> shared;
    private readonly List<List<double>> rows = [];
    private readonly List<double> rests = [];
    private Matrix<double> emissions;

    /// <summary>Draws the rows and the emissions from their posteriors.</summary>
    /// <param name="steps">The data.</param>
    /// <param name="counts">The counts of the present path.</param>
    /// <param name="weights">The shared weights, with the rest last.</param>
    /// <param name="values">The concentrations.</param>
    /// <param name="random">The random numbers.</param>
    public DrawnChain(SampledSteps steps, StateCounts counts, double[] weights, Concentrations values, Random random)
    {
        (this.steps, this.values, this.random) = (steps, values, random);
        (shared, SharedRest) = ([.. weights[..^1]], weights[^1]);
        emissions = ItemBatch.NewRows(counts.Features, States + 16);
        AddRow(Start, counts.Moves[States]);
        for (int state = 0; state < States; state++)
        {
            AddRow(state, counts.Moves[state]);
            DrawEmissions(state, steps.Prior.Family.Fit(EmissionPrior.Column(counts.Emissions, state)));
        }
    }

    /// <summary>The states that are spelled out.</summary>
    public int States => shared.Count;

    public IReadOnlyList<double> Shared => shared;

    public double SharedRest { get; private set; }

    public SampledSteps Steps => steps;

    /// <summary>features × states: the weights of each state's log density.</summary>
    public Matrix<double> Emissions => emissions.SliceColumns(0, States);

    public ReadOnlySpan<double> Row(int from) => CollectionsMarshal.AsSpan(rows[from + 1]);

    public double Rest(int from) => rests[from + 1];

    public double LargestRest() => TensorPrimitives.Max<double>(CollectionsMarshal.AsSpan(rests));

    public double LogDensity(int step, int state)
    {
        Span<double> log = [0];
        steps.LogDensities(step, emissions.SliceColumns(state, 1), log);
        return log[0];
    }

    /// <summary>Spells out one more state.</summary>
    public void Extend()
    {
        double[] stick = LogDirichlet.DrawShares([1, values.Gamma], random);
        shared.Add(SharedRest * stick[0]);
        SharedRest *= stick[1];
        for (int row = 0; row < rows.Count; row++)
        {
            double[] parts = LogDirichlet.DrawShares([values.Alpha * shared[^1], values.Alpha * SharedRest], random);
            rows[row].Add(rests[row] * parts[0]);
            rests[row] *= parts[1];
        }

        if (States > emissions.Columns)
        {
            MemoryLimit.Require(
                MemoryDemand.Doubles(emissions.Rows + States, States, 4),
                "This many states", "Give a smaller --shared-concentration.");
            Matrix<double> wider = ItemBatch.NewRows(emissions.Rows, 2 * States);
            emissions.CopyTo(wider);
            emissions = wider;
        }

        AddRow(States - 1, new double[States]);
        DrawEmissions(States - 1, steps.Unseen);
    }

    /// <summary>Draws a state from a row's lump, which may take more than one stick.</summary>
    public int DrawFromRest(int from)
    {
        do
        {
            Extend();
        }
        while (random.NextDouble() * (Row(from)[^1] + Rest(from)) > Row(from)[^1]);
        return States - 1;
    }

    private void AddRow(int from, ReadOnlySpan<double> counts)
    {
        double[] shapes = [.. counts, 0];
        for (int to = 0; to <= States; to++)
        {
            shapes[to] += (values.Alpha * (to < States ? shared[to] : SharedRest)) + (to == from ? values.Kappa : 0);
        }

        LogDirichlet.DrawShares(shapes, random);
        rows.Add([.. shapes.AsSpan(..^1)]);
        rests.Add(shapes[^1]);
    }

    private void DrawEmissions(int state, Posterior posterior)
    {
        double[] weights = new double[emissions.Rows];
        posterior.WeighDraw(random, weights);
        for (int feature = 0; feature < weights.Length; feature++)
        {
            emissions[feature, state] = weights[feature];
        }
    }
}
