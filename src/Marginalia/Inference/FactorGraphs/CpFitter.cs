using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.FactorGraphs;

/// <summary>
/// Non-negative CP decomposition by hierarchical alternating least squares (Cichocki and Phan 2009), with a jump along the
/// last few steps whenever that lowers the error.
/// </summary>
internal sealed class CpFitter
{
    private const int StepsPerJump = 5;
    private const int PassesPerMode = 3;
    private const double LeastGain = 1e-6;

    // An entry at exactly zero could take a whole outer product with it, for good.
    private const double Floor = 1e-16;

    private readonly int[] shape;
    private readonly CpOptions options;
    private readonly double logScale;
    private readonly double[] target;
    private readonly Weights targetWeights;
    private readonly Elimination multiplyOut;
    private readonly Elimination[] projections;

    public CpFitter(Weights table, int[] shape, CpOptions options)
    {
        this.shape = shape;
        this.options = options;
        MemoryLimit.Require(MemoryDemand.Doubles(Rank, Rank, 2), "This decomposition", "Give a smaller --rank.");
        logScale = table.Logs.Max();
        target = Array.ConvertAll(table.Logs, log => log - logScale < -100 ? 0 : Math.Exp(log - logScale));
        targetWeights = Weights.Of(target);
        GraphShape graph = CpForm.Graph(shape, Rank);
        multiplyOut = new Elimination(graph);

        // The target times all modes but one, as a rank × size table.
        projections =
        [
            .. graph.Terms.Select(mode =>
                new Elimination(
                    new GraphShape(graph.Sizes, [graph.Outputs, .. graph.Terms.Where(other => other != mode)], mode))),
        ];
    }

    private int Rank => options.Rank;

    public CpForm Fit(CancellationToken cancellation)
    {
        (double[][] Modes, double Error) best = ([], double.PositiveInfinity);
        for (int start = 0; start < options.Restarts && best.Error > options.Tolerance; start++)
        {
            double[][] modes = Descend(new RandomStream(options.Seed).Fork(start), cancellation);
            modes = Array.ConvertAll(modes, mode => Array.ConvertAll(mode, value => value < 100 * Floor ? 0 : value));
            double error = Error(modes);
            best = error < best.Error ? (modes, error) : best;
        }

        Weights[] result = Array.ConvertAll(best.Modes, mode => Weights.Of(mode));
        result[0] = Weights.OfLogs(Array.ConvertAll(result[0].Logs, log => log + logScale));
        return new CpForm(Rank, result, best.Error);
    }

    private double[][] Descend(RandomStream random, CancellationToken cancellation)
    {
        double size = Math.Pow(target.Average() / Rank, 1.0 / shape.Length);
        double[][] modes =
            [.. shape.Select(values => Enumerable.Range(0, Rank * values).Select(_ => 2 * size * random.NextDouble()).ToArray())];
        double error = double.PositiveInfinity;
        double reach = 1;
        for (int step = 0; step < options.MaxSteps && error > options.Tolerance;)
        {
            cancellation.ThrowIfCancellationRequested();
            double[][] before = Array.ConvertAll(modes, mode => mode.ToArray());
            for (int end = Math.Min(options.MaxSteps, step + StepsPerJump); step < end; step++)
            {
                Sweep(modes);
            }

            double[][] jumped =
                [.. modes.Zip(before, (now, then) => now.Zip(then, (a, b) => Math.Max(Floor, a + (reach * (a - b)))).ToArray())];
            (double stayed, double landed) = (Error(modes), Error(jumped));
            (modes, reach) = landed < stayed ? (jumped, 2 * reach) : (modes, Math.Max(0.5, reach / 4));
            if (Math.Min(stayed, landed) > (1 - LeastGain) * error)
            {
                break;
            }

            error = Math.Min(stayed, landed);
        }

        return modes;
    }

    private double Error(double[][] modes)
    {
        double[] gaps = multiplyOut.Run(Array.ConvertAll(modes, mode => Weights.Of(mode))).ToArray();
        TensorPrimitives.Subtract<double>(gaps, target, gaps);
        return Math.Sqrt(Kernels<double>.Best.Dot(gaps, gaps) / Kernels<double>.Best.Dot(target, target));
    }

    private Matrix<double> View(double[] mode) => new(mode, 0, Rank, mode.Length / Rank, mode.Length / Rank);

    private void Sweep(double[][] modes)
    {
        for (int axis = 0; axis < modes.Length; axis++)
        {
            double[][] others = [.. modes[..axis], .. modes[(axis + 1)..]];
            double[] projected = projections[axis].Run([targetWeights, .. others.Select(mode => Weights.Of(mode))]).ToArray();
            Matrix<double> overlaps = Overlaps(others);
            for (int pass = 0; pass < PassesPerMode; pass++)
            {
                Update(View(modes[axis]), View(projected), overlaps);
            }
        }

        Balance(Array.ConvertAll(modes, View));
    }

    /// <summary>The elementwise product of the modes' Gram matrices.</summary>
    private Matrix<double> Overlaps(double[][] modes)
    {
        double[] overlaps = [.. Enumerable.Repeat(1.0, Rank * Rank)];
        double[] gram = new double[overlaps.Length];
        foreach (double[] mode in modes)
        {
            MatrixProduct.Multiply(View(mode), View(mode).Transposed, View(gram));
            TensorPrimitives.Multiply<double>(overlaps, gram, overlaps);
        }

        return View(overlaps);
    }

    // Each row in turn is the least-squares answer given the rest: a[q] = max(0, (m[q] - Σ_{p≠q} g[q, p] a[p]) / g[q, q]).
    private void Update(Matrix<double> mode, Matrix<double> projected, Matrix<double> overlaps)
    {
        for (int row = 0; row < Rank; row++)
        {
            Span<double> values = mode[row];
            projected[row].CopyTo(values);
            for (int other = 0; other < Rank; other++)
            {
                if (other != row)
                {
                    TensorPrimitives.MultiplyAdd<double>(mode[other], -overlaps[row, other], values, values);
                }
            }

            TensorPrimitives.Divide<double>(values, Math.Max(overlaps[row, row], 1e-200), values);
            TensorPrimitives.Max<double>(values, Floor, values);
        }
    }

    // Gives the vectors of each outer product equal peaks, so that the floor means the same in every mode.
    private void Balance(Matrix<double>[] modes)
    {
        for (int row = 0; row < Rank; row++)
        {
            double[] peaks = [.. modes.Select(mode => TensorPrimitives.Max<double>(mode[row]))];
            double common = Math.Exp(peaks.Average(Math.Log));
            for (int axis = 0; axis < modes.Length; axis++)
            {
                Kernels<double>.Best.Scale(modes[axis][row], common / peaks[axis]);
            }
        }
    }
}
