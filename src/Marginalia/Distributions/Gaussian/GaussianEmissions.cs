using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra.Double;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Matrix = Marginalia.Numerics.Matrix;

namespace Marginalia.Distributions;

/// <summary>
/// x[t] ~ Normal(weights · (1, x[t-1], …, x[t-order]), covariance); order zero is the plain Gaussian. A step's whitened
/// residuals under every state are linear in (1, history, x), so they are one matrix product. So are the statistics,
/// which are that vector's second moments.
/// </summary>
internal sealed partial class GaussianEmissions : Emissions
{
    private readonly Dense[] weights;
    private readonly Dense[] covariances;

    // Each state's weights, an input at a time.
    private readonly double[][] entries;
    private readonly double[] centre;
    private readonly Covariance[] factors;
    private readonly double[] logPeaks;
    private readonly Lazy<PackedMatrix<double>> whitening;

    // The same map as (states · columns) × (1, history, x), with the rows of each state together.
    private readonly Matrix<double> residualMaps;

    // For each state, minus half the squared length of a whitened residual, as weights of the moments of (1, residual).
    private readonly Lazy<double[][]> forms;

    /// <param name="weights">For each state, columns × (1 + order · columns).</param>
    /// <param name="covariances">For each state, columns × columns.</param>
    /// <param name="centre">A typical step. It stands in for history that is missing or before the start.</param>
    /// <exception cref="ArgumentException">A covariance is not positive definite.</exception>
    public GaussianEmissions(Dense[] weights, Dense[] covariances, double[] centre)
        : base(weights.Length)
    {
        (this.weights, this.covariances, this.centre) = (weights, covariances, centre);
        Inputs = weights[0].ColumnCount;
        entries = Array.ConvertAll(weights, map => map.ToColumnMajorArray());
        factors = [.. covariances.Select(whole => new Covariance(whole))];
        forms = new(() => [.. factors.Select(factor => Array.ConvertAll(
            new Moments(1 + Columns).Squares(new DenseMatrix(Columns, 1).Append(factor.Whitening)), weight => -weight / 2))]);
        logPeaks = [.. factors.Select(factor => factor.LogPeak)];

        // Inputs are measured from the centre, so that a large mean costs no precision.
        Column origin = DenseVector.Create(Inputs + Columns, input => input == 0 ? 1 : centre[(input - 1) % Columns]);
        Dense[] maps = [.. weights.Select((map, state) =>
        {
            Dense residual = (-map).Append(DenseMatrix.CreateIdentity(Columns));
            residual.SetColumn(0, residual * origin);
            return factors[state].Whitening * residual / Math.Sqrt(2);
        })];
        whitening = new(() => new PackedMatrix<double>().Pack(
            Matrix.Of(Inputs + Columns, Columns * States, (input, output) => maps[output % States][output / States, input])));
        residualMaps = Matrix.Of(Columns * States, Inputs + Columns, (row, input) => maps[row / Columns][row % Columns, input]);
    }

    public override int Columns => centre.Length;

    public override bool RefusesOnlyHuge => true;

    public int Order => (Inputs - 1) / Columns;

    public override double FreeParameters => (double)States * Columns * (Inputs + ((Columns + 1) / 2.0));

    public override (int Rows, int Columns) StatisticsShape => (Moments.Count, States);

    private Moments Moments => new(Inputs + Columns);

    private int Inputs { get; }

    /// <summary>Uncorrelated states as wide as the data, at its mean plus so many of its deviations of noise.</summary>
    public static GaussianEmissions Broad(Observations data, int states, int order, double noise, RandomStream random)
    {
        int columns = data.Values.Columns;
        Dense Weights(int state) => DenseMatrix.Create(columns, 1 + (order * columns), (column, input) =>
            input > 0
                ? 0
                : data.Means[column] + (noise * data.Deviations[column] * random.Fork(state).Fork(column).NextNormal()));
        Dense covariance = DenseMatrix.OfDiagonalArray([.. data.Deviations.Select(deviation => deviation * deviation)]);
        return new([.. Enumerable.Range(0, states).Select(Weights)], [.. Enumerable.Repeat(covariance, states)], data.Means);
    }

    public static GaussianEmissions Read(ModelFile file, int states, bool hasHistory)
    {
        Matrix<double> means = file.Within(hasHistory ? "intercepts" : "means", states, null, "states × columns");
        int columns = means.Columns;
        int square = (int)Math.Min(int.MaxValue, (long)columns * columns);
        Matrix<double> spreads = file.Within("covariances", states, square, "states × columns²", -1e250, 1e250);
        int order = hasHistory ? Math.Max(1, (file.Tables.GetValueOrDefault("coefficients")?.Columns ?? 0) / square) : 0;
        Matrix<double> slopes = hasHistory
            ? file.Within("coefficients", states, order * square, "states × (order · columns²)")
            : default;
        double[] centre = hasHistory || file.Tables.ContainsKey("centre")
            ? file.Within("centre", 1, columns, "one entry a column")[0].ToArray()
            : means[0].ToArray();
        Dense[] covariances = [.. Enumerable.Range(0, states).Select(state =>
            DenseMatrix.Create(columns, columns, (i, j) => spreads[state, (i * columns) + j]))];
        int broken = Array.FindIndex(covariances, covariance => !IsCovariance(covariance));
        if (broken >= 0)
        {
            string problem =
                Invariant($"Row {broken} of 'covariances' (counting from 0) is not symmetric and positive definite.");
            throw file.Error(
                $"{problem} Give the matrix row by row, with a larger diagonal.", file.Tables["covariances"].Lines?[broken]);
        }

        Dense Weights(int state) => DenseMatrix.Create(columns, 1 + (order * columns), (column, input) =>
            input == 0 ? means[state, column] : slopes[state, (column * order * columns) + input - 1]);
        return new([.. Enumerable.Range(0, states).Select(Weights)], covariances, centre);
    }

    public override Emissions Estimate(Matrix<double> statistics, Observations data)
    {
        (Dense Weights, Dense Covariance)[] fits =
            [.. Enumerable.Range(0, States).Select(state => statistics[0, state] < LeastWeight
            ? (weights[state], covariances[state])
            : Regress(DenseMatrix.Create(Inputs + Columns, Inputs + Columns, (i, j) =>
                statistics[Moments[i, j], state] / statistics[0, state]), data))];
        return new GaussianEmissions([.. fits.Select(fit => fit.Weights)], [.. fits.Select(fit => fit.Covariance)], centre);
    }

    public override void Write(ModelFile file)
    {
        int lags = Inputs - 1;
        file.Add(Order > 0 ? "intercepts" : "means", Matrix.Of(States, Columns, (state, column) => weights[state][column, 0]));
        if (Order > 0)
        {
            file.Add(
                "coefficients",
                Matrix.Of(States, Columns * lags, (state, place) => weights[state][place / lags, 1 + (place % lags)]));
        }

        file.Add("covariances", Matrix.OfRows([.. covariances.Select(covariance => covariance.ToRowMajorArray())]));
        file.Add("centre", centre);
    }

    public override void Draw(int state, Observations data, int step, Random random)
    {
        Column noise = factors[state].Lower * DenseVector.Create(Columns, _ => Normal.Sample(random, 0, 1));
        TensorPrimitives.Add<double>(Mean(state, data, step), noise.ToArray(), data.Values[step]);
    }

    /// <summary>A state's weights of (1, history), and the covariance of its noise.</summary>
    public (Dense Weights, Dense Noise) Dynamics(int state) => (weights[state], covariances[state]);

    /// <summary>The steps before one, the latest first, with the centre for whatever is missing.</summary>
    public double[] History(Observations data, int step)
    {
        double[] inputs = new double[Inputs + Columns];
        Gather(data, step, inputs);
        return inputs[1..Inputs];
    }

    public override double[] Mean(int state, Observations data, int step)
    {
        double[] inputs = new double[Inputs + Columns];
        Gather(data, step, inputs);
        return [.. Enumerable.Range(0, Columns).Select(column => MeanOf(state, column, inputs))];
    }

    public override Margin MarginOf(double[] shares, int column, Observations data, int step) =>
        Margin.Mix(shares, state => Margin.OfNormal(Mean(state, data, step)[column], covariances[state][column, column]));

    public override IEnumerable<int> CollapsedColumns(int state, double[] floors)
    {
        // A projection on the directions that are no wider than the floors. Each is named by a column that has much of it.
        Dense whitened = factors[state].Whitening * DenseMatrix.OfDiagonalArray([.. floors.Select(Math.Sqrt)]);
        Dense narrow = Covariance.MapEigenvalues(whitened.TransposeThisAndMultiply(whitened), value => value >= 1 ? 1 : 0);
        return Enumerable.Range(0, Columns)
            .OrderByDescending(column => narrow[column, column]).Take((int)Math.Round(narrow.Trace()));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        Matrix<double> inputs = steps.Memory.Take(steps.Count, Inputs + Columns);
        Matrix<double> residuals = steps.Memory.Take(steps.Count, Columns * States);
        for (int row = 0; row < steps.Count; row++)
        {
            Gather(steps.Data, steps[row], inputs[row]);
            Standardise(inputs[row], centre, null);
        }

        MatrixProduct.Multiply<double>(inputs, whitening.Value, residuals);
        Kernels<double> kernels = Kernels<double>.Best;
        for (int row = 0; row < steps.Count; row++)
        {
            if (HasGap(steps.Values(row)))
            {
                PartialLogDensities(steps.Data, steps[row], result[row]);
                continue;
            }

            logPeaks.CopyTo(result[row]);
            for (int column = 0; column < Columns; column++)
            {
                kernels.SubtractSquares(residuals[row].Slice(column * States, States), 0, [], result[row]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        Matrix<double> moments = steps.Memory.Take(steps.Count, statistics.Rows);
        Span<double> inputs = steps.Memory.Take(1, Inputs + Columns)[0];
        Matrix<double> ofGaps = default;
        for (int row = 0; row < steps.Count; row++)
        {
            if (HasGap(steps.Values(row)))
            {
                ofGaps = ofGaps.IsEmpty ? steps.Memory.TakeZeros(States, statistics.Rows) : ofGaps;
                AddExpectedMoments(steps.Data, steps[row], weights[row], moments[row], ofGaps);
                moments[row].Clear();
                continue;
            }

            Gather(steps.Data, steps[row], inputs);
            Standardise(inputs, steps.Data.Means, steps.Data.Deviations);
            Moments.Describe(inputs, moments[row]);
        }

        MatrixProduct.Multiply<double>(moments.Transposed, weights, statistics, accumulate: true);
        AddByState(ofGaps, statistics);
    }

    private static bool HasGap(ReadOnlySpan<double> values) => double.IsNaN(TensorPrimitives.Sum(values));

    private static bool IsCovariance(Dense matrix)
    {
        try
        {
            return matrix.Cholesky().Factor.Diagonal().All(double.IsNormal)
                && (matrix - matrix.Transpose()).InfinityNorm() <= 1e-9 * matrix.InfinityNorm();
        }
        catch (ArgumentException)
        {
            return false;
        }
    }

    /// <summary>Least squares on standardised moments, turned back into the data's units.</summary>
    private (Dense Weights, Dense Covariance) Regress(Dense moments, Observations data)
    {
        Dense across = moments.SubMatrix(Inputs, Columns, 0, Inputs);
        Dense slopes =
            across * Covariance.MapEigenvalues(moments.SubMatrix(0, Inputs, 0, Inputs), value => value > 1e-12 ? 1 / value : 0);
        Dense spread = Covariance.MapEigenvalues(
            moments.SubMatrix(Inputs, Columns, Inputs, Columns) - slopes.TransposeAndMultiply(across),
            value => Math.Max(value, Covariance.Floor));
        (double[] means, double[] units) = (data.Means, data.Deviations);
        double[] floors = [.. data.Floors.Zip(units, (floor, unit) => floor / unit / unit)];
        spread = Covariance.Raise(spread.Cholesky().Factor, floors)?.Raised ?? spread;
        Dense map =
            slopes.MapIndexed((column, input, slope) => slope * units[column] / (input == 0 ? 1 : units[(input - 1) % Columns]));
        Column shift = map * DenseVector.Create(Inputs, input => input == 0 ? 0 : means[(input - 1) % Columns]);
        map.SetColumn(0, map.Column(0) + DenseVector.OfArray(means) - shift);
        return (map, spread.MapIndexed((i, j, value) => value * (units[i] * units[j])));
    }

    /// <summary>Writes (1, history, x).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Gather(Observations data, int step, Span<double> inputs)
    {
        inputs[0] = 1;
        int first = Inputs > 1 ? data.FirstOf(step) : step;
        for (int place = 1, earlier = step - 1; place < Inputs; earlier--)
        {
            for (int column = 0; column < Columns; column++)
            {
                double value = earlier >= first ? data.Values[earlier, column] : double.NaN;
                inputs[place++] = double.IsNaN(value) ? centre[column] : value;
            }
        }

        data.Values[step].CopyTo(inputs[Inputs..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Standardise(Span<double> inputs, double[] means, double[]? deviations)
    {
        for (int place = 1; place < inputs.Length;)
        {
            for (int column = 0; column < means.Length; column++, place++)
            {
                inputs[place] = (inputs[place] - means[column]) / (deviations?[column] ?? 1);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double MeanOf(int state, int column, ReadOnlySpan<double> inputs)
    {
        (double[] byInput, double mean) = (entries[state], 0);
        for (int input = 0; input < Inputs; input++)
        {
            mean += byInput[(input * Columns) + column] * inputs[input];
        }

        return mean;
    }
}
