using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Mixtures;

/// <summary>Infers rows' factors under one analyser (Beal 2003, eq. 4.53 to 4.57). Thread-safe.</summary>
internal sealed class Projector
{
    [ThreadStatic]
    private static Arena<double>? scratch;

    private readonly Analyser analyser;
    private readonly double[] noise;
    private readonly Matrix<double> weighted;
    private readonly Matrix<double> gram;
    private readonly Conditional complete;

    public Projector(Analyser analyser, double[] noise)
    {
        this.analyser = analyser;
        this.noise = noise;
        weighted = Small.Of(analyser.Width, Dim + 1, (column, factor) => analyser.Mean[column, factor] / noise[column]);
        gram = analyser.Gram(column => 1 / noise[column]);
        complete = Condition([]);
    }

    public int Dim => analyser.Dim;

    /// <summary>The calling thread's memory, emptied, for matrices that do not outlive one method.</summary>
    public static Arena<double> Scratch()
    {
        scratch ??= new();
        scratch.Reset();
        return scratch;
    }

    /// <param name="rows">The rows.</param>
    /// <param name="factors">rows × (k + 1), to hold their means.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Projection Project(FactorRows rows, Matrix<double> factors)
    {
        int dim = Dim;
        Matrix<double> pulls = Scratch().Take(rows.Count, dim + 1);
        MatrixProduct.Multiply<double>(rows.Values, weighted, pulls);
        MatrixProduct.Multiply<double>(pulls, complete.Covariance, factors);
        double[] logs = new double[rows.Count];
        var conditionals = new Conditional[rows.Count];
        Dictionary<int[], Conditional> known = [];
        for (int row = 0; row < rows.Count; row++)
        {
            Span<double> pull = pulls[row];
            Span<double> mean = factors[row];
            Conditional? given = complete;
            if (rows.Missing[row] is { Length: > 0 } missing)
            {
                if (!known.TryGetValue(missing, out given))
                {
                    known[missing] = given = Condition(missing);
                }

                mean.Clear();
                Small.AddProduct(mean, given.Covariance, pull);
            }

            // With b = pull - coupling, the factors' mean is Σ b and the row gains ½ bᵀ Σ b.
            double gain = 0;
            for (int factor = 0; factor < dim; factor++)
            {
                mean[factor] -= given.Shift[factor];
                gain += (pull[factor] - given.Coupling[factor]) * mean[factor];
            }

            mean[dim] = 1;
            logs[row] = given.LogPeak + pull[dim] + (gain / 2);
            conditionals[row] = given;
        }

        return new(rows, factors, logs, conditionals);
    }

    private Conditional Condition(int[] missing)
    {
        Matrix<double> seen = gram.Clone();
        foreach (int column in missing)
        {
            analyser.AddMoment(seen, column, -1 / noise[column]);
        }

        Cholesky precision = Cholesky.Of(Small.Identity(Dim).Add(seen.Slice(0, Dim, 0, Dim)));
        Matrix<double> covariance = Small.Zeros(Dim + 1, Dim + 1);
        covariance.Slice(0, Dim, 0, Dim).Add(precision.Inverse());
        double[] coupling = seen[Dim].ToArray();
        double[] shift = new double[Dim + 1];
        Small.AddProduct(shift, covariance, coupling);
        return new(
            covariance, coupling, shift, -(precision.LogDeterminant + coupling[Dim]) / 2, (Dim - precision.LogDeterminant) / 2);
    }
}

/// <summary>What the rows that miss the same columns share.</summary>
/// <param name="Covariance">Σ, that of x̃.</param>
/// <param name="Coupling">E [Λ μ]ᵀ Ψ⁻¹ μ.</param>
/// <param name="Shift">Σ · coupling.</param>
/// <param name="LogPeak">The part of a row's log weight that its values do not enter.</param>
/// <param name="Entropy">That of its factors, without the terms in log 2π.</param>
internal sealed record Conditional(Matrix<double> Covariance, double[] Coupling, double[] Shift, double LogPeak, double Entropy);

/// <summary>Some rows under one analyser.</summary>
/// <param name="Rows">The rows.</param>
/// <param name="Factors">rows × (k + 1): the mean of x̃.</param>
/// <param name="Logs">Each row's log density, less that of the noise alone.</param>
/// <param name="Conditionals">The rest of each row's posterior.</param>
internal sealed record Projection(FactorRows Rows, Matrix<double> Factors, double[] Logs, Conditional[] Conditionals)
{
    /// <summary>Adds the rows, each with the analyser's responsibility for it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(FactorSums sums, ReadOnlySpan<double> shares)
    {
        // A row of `own` is [x̃ y y²], so one product with the weighted x̃ gives all three sums.
        (int size, int width) = (Factors.Columns, Rows.Width);
        int held = shares.Length - shares.Count(0);
        if (held == 0)
        {
            return;
        }

        Arena<double> memory = Projector.Scratch();
        Matrix<double> own = memory.Take(held, size + (2 * width));
        Matrix<double> weighted = memory.Take(held, size);
        (Conditional? complete, double completeMass) = (null, 0);
        for (int row = 0, place = 0; row < shares.Length; row++)
        {
            if (shares[row] == 0)
            {
                continue;
            }

            double mass = shares[row] * Rows.Weights[row];
            Span<double> factors = Factors[row];
            Span<double> values = Rows.Values[row];
            Span<double> target = own[place];
            TensorPrimitives.Multiply(factors, mass, weighted[place++]);
            factors.CopyTo(target);
            for (int column = 0; column < values.Length; column++)
            {
                target[size + column] = values[column];
                target[size + width + column] = values[column] * values[column];
            }

            sums.Entropy += mass * (Conditionals[row].Entropy - Math.Log(mass));
            if (Rows.Missing[row].Length == 0)
            {
                (complete, completeMass) = (Conditionals[row], completeMass + mass);
            }
            else
            {
                AddIncomplete(sums, row, mass);
            }
        }

        Matrix<double> products = memory.Take(size, own.Columns);
        MatrixProduct.Multiply(weighted.Transposed, own, products);
        sums.Moments.Add(products.SliceColumns(0, size));
        Small.AddScaled(sums.Squares, products[size - 1][(size + width)..], 1);
        for (int column = 0; column < width; column++)
        {
            Span<double> cross = sums.Cross[column];
            for (int factor = 0; factor < size; factor++)
            {
                cross[factor] += products[factor, size + column];
            }
        }

        if (complete is not null)
        {
            sums.Moments.Add(complete.Covariance, completeMass);
            sums.Spread.Add(complete.Covariance, completeMass);
        }
    }

    private void AddIncomplete(FactorSums sums, int row, double mass)
    {
        Matrix<double> covariance = Conditionals[row].Covariance;
        sums.Moments.Add(covariance, mass);
        sums.Spread.Add(covariance, mass);
        foreach (int column in Rows.Missing[row])
        {
            sums.Absent(column).Add(covariance, mass).AddSquare(Factors[row], mass);
        }
    }
}
