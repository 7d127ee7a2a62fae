using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Double;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Benchmarks.Synthetic;

/// <summary>The synthetic data of Beal (2003).</summary>
internal static class VariationalData
{
    // The tables of section 6.4 in hundredths: two hidden roots and four leaves, with a row for each setting of the parents.
    private static readonly double[][][] Tables =
    [
        [[12, 88]],
        [[8, 92]],
        [[3, 3, 64, 2, 27], [18, 15, 22, 19, 27]],
        [[10, 54, 7, 14, 15], [4, 15, 59, 5, 16], [20, 8, 36, 17, 18], [19, 45, 10, 9, 17]],
        [[11, 47, 12, 30, 1], [27, 7, 16, 25, 25], [52, 14, 15, 2, 17], [4, 0, 37, 33, 25]],
        [[10, 8, 43, 3, 36], [30, 14, 7, 4, 45]],
    ];

    public static IReadOnlyList<int> ClusterDimensions { get; } = [7, 4, 3, 2, 2, 1];

    public static DagStructure TrueNetwork { get; } = new(
        new Dictionary<string, int> { ["h1"] = 2, ["h2"] = 2 },
        new Dictionary<string, string[]> { ["y1"] = ["h1"], ["y2"] = ["h1", "h2"], ["y3"] = ["h1", "h2"], ["y4"] = ["h2"] });

    /// <summary>Whether a structure is the true one, up to the names of its hidden variables.</summary>
    public static bool IsTrueNetwork(DagStructure structure) =>
        $"{structure}" is "h1 → y1 y2 y3; h2 → y2 y3 y4" or "h1 → y2 y3 y4; h2 → y1 y2 y3";

    /// <summary>Section 4.5.2: six flat clusters in ten dimensions, each row labelled with its cluster.</summary>
    public static Dataset Clusters(int rowsEach, int seed)
    {
        var random = new Random(seed);
        List<double[]> rows = [];
        foreach (int dim in ClusterDimensions)
        {
            Dense axes = Rotation(10, random).SubMatrix(0, 10, 0, dim);
            Vector<double> mean = DenseVector.Create(10, _ => 3 * random.NextDouble());
            double[] Draw(int _) => [.. mean + (axes * Normals(dim, random)) + (0.1 * Normals(10, random))];
            rows.AddRange(Enumerable.Range(0, rowsEach).Select(Draw));
        }

        return Dataset.FromRows(rows).WithLabels(rows.Select((_, row) => $"{row / rowsEach}"));
    }

    /// <summary>After section 4.5.1: eighteen round clusters of 50 rows, here on a grid.</summary>
    public static Dataset Grid(int seed)
    {
        var random = new Random(seed);
        return Dataset.FromRows(Enumerable.Range(0, 900).Select(row =>
            (Normals(2, random) + DenseVector.OfArray([8 * (row % 6), 8 * (row / 6 % 3)])).ToArray()));
    }

    /// <summary>Section 4.5.3: 800 rows along a shrinking spiral.</summary>
    public static Dataset Spiral(int seed)
    {
        var random = new Random(seed);
        static DenseVector At(double t) => new([(13 - (t / 2)) * Math.Cos(t), -(13 - (t / 2)) * Math.Sin(t), t]);
        return Dataset.FromRows(Enumerable.Range(0, 800).Select(row =>
            (At(row * 4 * Math.PI / 799) + (Math.Sqrt(0.5) * Normals(3, random))).ToArray()));
    }

    /// <summary>Section 5.4.1: ten outputs of a state with six dimensions. A longer sequence starts with the shorter.</summary>
    public static double[][] SixStates(int steps, int seed) =>
        Outputs([0.65, 0.7, 0.75, 0.8, 0.85, 0.9], 10, steps, new Random(seed));

    /// <summary>Section 5.4.2: four outputs of two states, and then three inputs, of which the last has no effect.</summary>
    public static double[][] Driven(int steps, int seed)
    {
        var random = new Random(seed);
        Dense effects = DenseMatrix.Create(4, 3, (_, input) => input < 2 ? (20 * random.NextDouble()) - 10 : 0);
        return [.. Outputs([0.65, 0.7], 4, steps, random).Select((outputs, step) =>
        {
            var inputs = DenseVector.OfArray([double.SinPi(step / 25.0), double.CosPi(step / 25.0), random.NextDouble()]);
            return (double[])[.. DenseVector.OfArray(outputs) + (effects * inputs), .. inputs];
        })];
    }

    /// <summary>Section 6.4: rows of the true network. A longer table starts with the shorter.</summary>
    public static CategoryTable Network(int rows, int seed)
    {
        var random = new Random(seed);
        int Draw(int variable, int parents) => Categorical.Sample(random, Tables[variable][parents]);
        return CategoryTable.FromRows(["y1", "y2", "y3", "y4"], Enumerable.Range(0, rows).Select(_ =>
        {
            (int first, int second) = (Draw(0, 0), Draw(1, 0));
            int[] leaves = [Draw(2, first), Draw(3, (2 * first) + second), Draw(4, (2 * first) + second), Draw(5, second)];
            return Array.ConvertAll(leaves, state => $"{state + 1}");
        }));
    }

    private static double[][] Outputs(double[] eigenvalues, int width, int steps, Random random)
    {
        int states = eigenvalues.Length;
        Dense turn = Rotation(states, random);
        Dense dynamics = turn * DenseMatrix.OfDiagonalArray(eigenvalues) * turn.Transpose();
        Dense readout = DenseMatrix.Create(width, states, (_, _) => Normal.Sample(random, (4 * random.Next(2)) - 2, 1));
        Vector<double> state = new DenseVector(states);
        double[][] outputs = new double[steps][];
        for (int step = 0; step < steps; step++)
        {
            state = (dynamics * state) + Normals(states, random);
            outputs[step] = [.. (readout * state) + Normals(width, random)];
        }

        return outputs;
    }

    private static DenseVector Normals(int count, Random random) => DenseVector.Create(count, _ => Normal.Sample(random, 0, 1));

    private static Dense Rotation(int size, Random random) =>
        DenseMatrix.Create(size, size, (_, _) => Normal.Sample(random, 0, 1)).QR().Q;
}
