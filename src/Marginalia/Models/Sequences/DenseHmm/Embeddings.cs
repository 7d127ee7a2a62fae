using Marginalia.Distributions;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Marginalia.Models.Sequences;

/// <summary>A dense HMM's probabilities, or a gradient or counts of the same shapes.</summary>
/// <param name="Start">1 × states.</param>
/// <param name="Transition">states × states.</param>
/// <param name="Emission">states × words.</param>
internal sealed record DenseTables(Matrix<double> Start, Matrix<double> Transition, Matrix<double> Emission)
{
    public Matrix<double>[] All => [Start, Transition, Emission];

    public MarkovTables ToMarkov() => new(Start, Transition, new CategoricalEmissions(Matrix.Copy(Emission.Transposed)));
}

/// <summary>A value to maximise, and for each probability p the product p · ∂value/∂p.</summary>
internal delegate (double Value, DenseTables Weighted) DenseObjective(DenseTables probabilities);

/// <summary>
/// The vectors of Sicking et al. (2020, eq. 2): start = softmax(z_start · uᵀ), transition = softmax(z · uᵀ) and
/// emission = softmax(w · vᵀ). Never changes.
/// </summary>
internal sealed class Embeddings
{
    public static readonly string[] Names = ["z_start", "u", "z", "w", "v"];
    private readonly Matrix<float>[] vectors;

    private Embeddings(Matrix<float>[] vectors) => this.vectors = vectors;

    public int Dim => vectors[0].Columns;

    public double Count => vectors.Sum(table => (double)table.Rows * table.Columns);

    public static Embeddings Normal(int states, int words, int dim, RandomStream random)
    {
        // The paper's unit deviation makes the logits of long vectors so large that most words start out impossible.
        var parameters = new ParameterSet(random);
        return new(
            [.. Names.Select(name => parameters.Normal(name, Rows(name, states, words), dim, Math.Pow(dim, -0.25)).Value)]);
    }

    public static Embeddings Read(ModelFile file, int states, int words)
    {
        int dim = file.Table<float>("u", states, null, "states × dim").Columns;
        Matrix<float>[] vectors =
            [.. Names.Select(name => file.Table<float>(name, Rows(name, states, words), dim, "one vector a row"))];
        return vectors.All(table => table.IsFinite())
            ? new(vectors)
            : throw file.Error("An embedding is not finite. Train the model again.");
    }

    public void Write(ModelFile file)
    {
        foreach ((string name, Matrix<float> table) in Names.Zip(vectors))
        {
            file.Tables.Add(name, StoredTable.Of(table));
        }
    }

    public DenseTables Probabilities() => Softmax(Logits(new Tape(), Load(new ParameterSet(default))));

    /// <summary>Adam with a falling rate. Returns the best point on the way, which is never worse than this one.</summary>
    public (Embeddings Best, double ValueBefore) Ascend(DenseObjective objective, int steps, double rate)
    {
        var parameters = new ParameterSet(default);
        Tensor[] tensors = Load(parameters);
        var adam = new Adam(parameters, new AdamSettings(0.9, 0.99, Clip: double.MaxValue));
        var tape = new Tape();
        (Embeddings Point, double Value) best = (this, double.NegativeInfinity);
        double before = 0;
        for (int step = 0; step <= steps; step++)
        {
            tape.Reset();
            parameters.ForgetGradients();
            Tensor[] logits = Logits(tape, tensors);
            DenseTables probabilities = Softmax(logits);
            (double value, DenseTables weighted) = objective(probabilities);
            before = step == 0 ? value : before;
            if (value > best.Value)
            {
                best = (step == 0 ? this : new([.. tensors.Select(tensor => Matrix.Copy<float>(tensor.Value))]), value);
            }

            for (int table = 0; table < logits.Length; table++)
            {
                WriteLogitGradient(probabilities.All[table], weighted.All[table], tape.Gradient(logits[table]));
            }

            tape.Backward();
            adam.Step(step, rate * Math.Min((step + 1) / 5.0, 1 - ((double)step / steps)), 1);
        }

        return (best.Point, before);
    }

    private static int Rows(string name, int states, int words) => name == "z_start" ? 1 : name == "v" ? words : states;

    private static Tensor[] Logits(Tape tape, Tensor[] tensors) =>
    [
        tape.Product(tensors[0], tensors[1].Transposed),
        tape.Product(tensors[2], tensors[1].Transposed),
        tape.Product(tensors[3], tensors[4].Transposed),
    ];

    // In double precision, so that the saved rows are distributions to the last digits.
    private static DenseTables Softmax(Tensor[] logits)
    {
        Matrix<double>[] tables = [.. logits.Select(table => StoredTable.Of(table.Value).As<double>().Values)];
        foreach (Matrix<double> table in tables)
        {
            Workers.ForRows(table.Rows, table.Columns, table, static (rows, row) => Kernels<double>.Best.ExpRelative(rows[row]));
            table.NormaliseRows();
        }

        return new(tables[0], tables[1], tables[2]);
    }

    // ∂value/∂logit = weighted - p · Σ weighted, in each row.
    private static void WriteLogitGradient(Matrix<double> probabilities, Matrix<double> weighted, Matrix<float> gradient)
    {
        for (int row = 0; row < gradient.Rows; row++)
        {
            ReadOnlySpan<double> parts = weighted[row];
            ReadOnlySpan<double> shares = probabilities[row];
            Span<float> result = gradient[row];
            double total = TensorPrimitives.Sum(parts);
            for (int column = 0; column < result.Length; column++)
            {
                result[column] = (float)(parts[column] - (total * shares[column]));
            }
        }
    }

    private Tensor[] Load(ParameterSet parameters) => [.. Names.Zip(vectors, parameters.CopyOf)];
}
