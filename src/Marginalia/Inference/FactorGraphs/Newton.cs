using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Inference.FactorGraphs;

/// <summary>
/// Newton's method from below: x ← x + (I - J)⁻¹ (F(x) - x). If the least solution is finite, the steps rise to it and the
/// series I + J + J² + … converges at each, so a series that does not is proof of divergence.
/// </summary>
internal static class Newton
{
    // A residual or a pivot below this cannot be told from zero.
    private const double Rounding = 1e-12;

    public static Weights[] Solve(Equations equations, FggOptions options, CancellationToken cancellation)
    {
        MemoryLimit.Require(
            MemoryDemand.Doubles(equations.Unknowns, equations.Unknowns + 1, 3), "Newton's method", "Use --method fixed-point.");
        Weights[] values = equations.Zeros();
        double lastResidual = double.PositiveInfinity;
        for (int step = 0; step < options.MaxSteps;)
        {
            cancellation.ThrowIfCancellationRequested();
            Weights[] next = equations.Apply(values);
            double[] growth = Equations.Growth(values, next);
            double residual = growth.Max();
            if (residual <= Equations.Noise || (residual < Rounding && residual >= lastResidual))
            {
                return next;
            }

            // Plain steps first find the entries that are not zero. A loop among the others adds nothing, whatever its weight.
            if (CountPositive(next) > CountPositive(values))
            {
                values = next;
                continue;
            }

            double[]? increments = SolveLinear(Linearise(equations, values, Equations.LogIncrements(next, growth)), cancellation);
            if (increments is null)
            {
                return residual < Rounding ? next : throw equations.Diverges();
            }

            int[] starts = Starts(equations);
            next = [.. values.Select((table, index) => table.Plus(Weights.OfLogs(increments[starts[index]..starts[index + 1]])))];
            if (Equations.Growth(values, next).Max() <= options.Tolerance)
            {
                return equations.Apply(next);
            }

            (values, lastResidual) = (next, residual);
            step++;
        }

        throw equations.Unsettled(options, "Raise --max-steps or --tolerance.");
    }

    private static int CountPositive(Weights[] tables) => tables.Sum(table => table.Logs.Count(double.IsFinite));

    private static int[] Starts(Equations equations)
    {
        int[] starts = new int[equations.Lengths.Length + 1];
        for (int table = 0; table < equations.Lengths.Length; table++)
        {
            starts[table + 1] = starts[table] + equations.Lengths[table];
        }

        return starts;
    }

    /// <summary>The logarithms of [J | residual], without the rows and columns of entries that are zero.</summary>
    private static Matrix<double> Linearise(Equations equations, Weights[] values, double[] residuals)
    {
        int[] starts = Starts(equations);
        int size = starts[^1];
        Matrix<double> system =
            Matrix.Of(size, size + 1, (row, column) => column < size ? double.NegativeInfinity : residuals[row]);
        foreach (JacobianBlock block in equations.Jacobian(values))
        {
            double[] rows = values[block.Row].Logs;
            double[] columns = values[block.Column].Logs;
            for (int entry = 0; entry < block.Values.Length; entry++)
            {
                (int row, int column) = block.IsTransposed
                    ? (entry % rows.Length, entry / rows.Length)
                    : (entry / columns.Length, entry % columns.Length);
                if (double.IsFinite(rows[row] + columns[column]))
                {
                    ref double sum = ref system[starts[block.Row] + row, starts[block.Column] + column];
                    sum = LogSpace.Add(sum, block.Values.Logs[entry]);
                }
            }
        }

        return system;
    }

    /// <summary>
    /// Solves d = J d + r in logarithms, or gives null if the series diverges. Elimination without row swaps only ever adds,
    /// and a pivot 1 - J[k, k] that is not positive is the test for divergence. A library's LU would lose both, and its range.
    /// </summary>
    private static double[]? SolveLinear(Matrix<double> system, CancellationToken cancellation)
    {
        int size = system.Rows;
        double[] terms = new double[size];
        double[] spare = new double[size];
        for (int pivot = 0; pivot < size; pivot++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (system[pivot, pivot] > -Rounding)
            {
                return null;
            }

            Span<double> rest = system[pivot][(pivot + 1)..];
            TensorPrimitives.Subtract<double>(rest, Math.Log(1 - Math.Exp(system[pivot, pivot])), rest);
            for (int row = pivot + 1; row < size; row++)
            {
                if (double.IsFinite(system[row, pivot]))
                {
                    TensorPrimitives.Add<double>(rest, system[row, pivot], terms);
                    Weights.AddLogs(system[row][(pivot + 1)..], terms.AsSpan(0, rest.Length), spare.AsSpan(0, rest.Length));
                }
            }
        }

        // The last entry, log 1, takes in the residual's column.
        double[] solution = new double[size + 1];
        for (int row = size - 1; row >= 0; row--)
        {
            solution[row] = LogSpace.Sum(LogSpace.Product(system[row][(row + 1)..], solution.AsSpan(row + 1)));
        }

        return solution;
    }
}
