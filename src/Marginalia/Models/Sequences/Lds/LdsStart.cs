using System.Numerics.Tensors;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Sequences;

/// <summary>First systems. Restarts take turns between two kinds.</summary>
internal static class LdsStart
{
    private const int BlockSteps = 256;
    private const int SubspaceRounds = 4;
    private const int FirstIterations = 10;

    // The noise that is put on the states, which keeps their innovations from being collinear.
    private const double Blur = 1e-3;

    /// <summary>A short MAP fit, after which the priors can be learnt without switching everything off.</summary>
    public static FittedLds Fit(LdsShape shape, LdsSequence[] sequences, bool isPoint, int restart, RandomStream random)
    {
        LdsSums sums = restart % 2 == 0 ? FromWindows(shape, sequences, random) : LdsSums.Of(Drawn(shape, random), sequences);
        FittedLds fitted = new FittedLds(sums, LdsPriors.First(shape, isPoint: true)).Straightened();
        for (int round = 0; round < FirstIterations; round++)
        {
            fitted = fitted.Iterate(sequences);
        }

        return new(fitted.Sums, LdsPriors.First(shape, isPoint));
    }

    /// <summary>States that fade at random rates, which suit many outputs.</summary>
    private static LdsParameters Drawn(LdsShape shape, RandomStream random)
    {
        (int states, int causes) = (shape.States, shape.States + shape.Given);
        return new(
            shape,
            Small.Of(states, causes, (row, column) => row == column ? 0.3 + (0.6 * random.NextDouble()) : 0),
            Small.Of(shape.Outputs, causes, (_, column) => column < states ? random.NextNormal() / Math.Sqrt(2 * states) : 0),
            [.. Enumerable.Repeat(0.1, shape.Outputs)],
            new double[states],
            StartVariance: 1);
    }

    /// <summary>
    /// States that are the main components of a window of recent outputs. These already hold the trends and cycles of a few
    /// outputs, which relevance determination would otherwise switch off before they were found.
    /// </summary>
    private static LdsSums FromWindows(LdsShape shape, LdsSequence[] sequences, RandomStream random)
    {
        int lags = Workers.Pieces(3 * shape.States, shape.Outputs);
        Matrix<double> axes = Small.Of(lags * shape.Outputs, shape.States, (_, _) => random.NextNormal());
        for (int round = 0; round < SubspaceRounds; round++)
        {
            Matrix<double> next = axes.Clone();
            foreach ((Matrix<double> windows, _) in Blocks(shape, sequences, lags))
            {
                MatrixProduct.Multiply(windows.Transposed, Small.Product(windows, axes), next, accumulate: true);
            }

            axes = Orthonormal(next);
        }

        Matrix<double> moments = Small.Zeros(shape.Size, shape.Size);
        foreach ((Matrix<double> windows, Matrix<double> rows) in Blocks(shape, sequences, lags))
        {
            Matrix<double> states = Small.Product(windows, axes);
            states.SliceRows(0, rows.Rows).CopyTo(rows.SliceColumns(0, shape.States));
            states.SliceRows(1, rows.Rows).CopyTo(rows.SliceColumns(shape.States, shape.States));
            MatrixProduct.Multiply(rows.Transposed, rows, moments, accumulate: true);
        }

        double steps = sequences.Sum(sequence => sequence.Values.Rows);
        moments.Slice(0, shape.FirstOutput, 0, shape.FirstOutput).Add(Small.Identity(shape.FirstOutput), Blur * steps);
        Matrix<double> starts = Small.Zeros(shape.States + 1, shape.States + 1);
        return new(shape, moments, starts.Add(Small.Identity(starts.Rows), sequences.Length), Local: 0);
    }

    /// <summary>Some steps' rows with zeros for what is missing, and the windows that end before the first and at each.</summary>
    private static IEnumerable<(Matrix<double> Windows, Matrix<double> Rows)> Blocks(
        LdsShape shape, LdsSequence[] sequences, int lags)
    {
        foreach (Matrix<double> values in sequences.Select(sequence => sequence.Values))
        {
            // Before the start, the first step stands in.
            double Output(int step, int place)
            {
                (int lag, int output) = Math.DivRem(place, shape.Outputs);
                double value = values[Math.Max(0, step - lag), shape.OutputColumns[output]];
                return double.IsNaN(value) ? 0 : value;
            }

            for (int first = 0; first < values.Rows; first += BlockSteps)
            {
                Matrix<double> rows = Small.Zeros(Math.Min(BlockSteps, values.Rows - first), shape.Size);
                for (int step = first; step < first + rows.Rows; step++)
                {
                    shape.Fill(rows[step - first], values[step], step == 0 ? [] : values[step - 1]);
                    rows[step - first].Replace(double.NaN, 0);
                }

                Matrix<double> windows =
                    Small.Of(rows.Rows + 1, lags * shape.Outputs, (row, place) => Output(first + row - 1, place));
                yield return (windows, rows);
            }
        }
    }

    // By Gram and Schmidt's method.
    private static Matrix<double> Orthonormal(Matrix<double> columns)
    {
        double[][] axes = Matrix.Copy(columns.Transposed).ToRows();
        foreach ((int place, double[] axis) in axes.Index())
        {
            Array.ForEach(axes[..place], earlier => Small.AddScaled(axis, earlier, -Small.Dot(axis, earlier)));
            TensorPrimitives.Divide(axis, Math.Max(1e-100, TensorPrimitives.Norm<double>(axis)), axis);
        }

        return Small.Of(columns.Rows, columns.Columns, (row, column) => axes[column][row]);
    }
}
