using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Neural;

/// <summary>A network's named parameters. Each draws its first values from a stream of its own.</summary>
internal sealed class ParameterSet(RandomStream random)
{
    private readonly List<(string Name, Tensor Tensor)> parameters = [];

    public IReadOnlyList<(string Name, Tensor Tensor)> All => parameters;

    public Tensor Normal(string name, int rows, int columns, double deviation = 1) =>
        Add(name, rows, columns, deviation, isNormal: true);

    /// <summary>Normal with variance 2 / (rows + columns), after Glorot and Bengio (2010).</summary>
    public Tensor Xavier(string name, int rows, int columns) =>
        Normal(name, rows, columns, Math.Sqrt(2.0 / (rows + columns)));

    /// <summary>A 1 × outputs bias, uniform within ±1 / √inputs.</summary>
    public Tensor Bias(string name, int inputs, int outputs) =>
        Add(name, 1, outputs, 1 / Math.Sqrt(inputs), isNormal: false);

    /// <summary>Uniform with variance 2 / inputs, after He et al. (2015).</summary>
    public Tensor Kaiming(string name, int rows, int columns, int inputs) =>
        Add(name, rows, columns, Math.Sqrt(6.0 / inputs), isNormal: false);

    /// <summary>
    /// Normal rows, made orthogonal within each run of as many as there are columns, with their lengths kept: the
    /// orthogonal random features of Choromanski et al. (2021).
    /// </summary>
    public Tensor Orthogonal(string name, int rows, int columns, double deviation)
    {
        Tensor tensor = Normal(name, rows, columns, deviation);
        for (int row = 0; row < rows; row++)
        {
            Span<float> vector = tensor.Value[row];
            float length = TensorPrimitives.Norm(vector);
            for (int earlier = row - (row % columns); earlier < row; earlier++)
            {
                ReadOnlySpan<float> other = tensor.Value[earlier];
                float share = TensorPrimitives.Dot(vector, other) / TensorPrimitives.SumOfSquares(other);
                TensorPrimitives.MultiplyAdd(other, -share, vector, vector);
            }

            TensorPrimitives.Multiply(vector, length / TensorPrimitives.Norm(vector), vector);
        }

        return tensor;
    }

    /// <summary>A parameter whose first values are <c>entry(row, column)</c>.</summary>
    public Tensor Of(string name, int rows, int columns, Func<int, int, double> entry) =>
        Keep(name, StoredTable.Of(Matrix.Of(rows, columns, entry)).As<float>().Values);

    public Tensor CopyOf(string name, Matrix<float> values) => Keep(name, Matrix.Copy<float>(values));

    /// <summary>Marks every gradient as unwritten, before a backward pass.</summary>
    public void ForgetGradients()
    {
        foreach ((_, Tensor tensor) in parameters)
        {
            tensor.HasGradient = false;
        }
    }

    /// <summary>Gives every process the gradient of the whole batch.</summary>
    public void SumGradients(Processes processes)
    {
        if (processes.IsAlone)
        {
            return;
        }

        int[] writers = [.. parameters.Select(parameter => parameter.Tensor.HasGradient ? 1 : 0)];
        processes.Sum<int>(writers);
        for (int place = 0; place < writers.Length; place++)
        {
            if (writers[place] == 0)
            {
                continue;
            }

            Tensor tensor = parameters[place].Tensor;
            if (!tensor.HasGradient)
            {
                tensor.Gradient.Clear();
                tensor.HasGradient = true;
            }

            processes.Sum(tensor.Gradient);
        }
    }

    private Tensor Add(string name, int rows, int columns, double scale, bool isNormal)
    {
        Matrix<float> value = Matrix.Uninitialized<float>(rows, columns);
        Workers.ForRows(rows, 16L * columns, (value, scale, isNormal, random: random.Fork(name)), static (job, row) =>
        {
            RandomStream stream = job.random.Fork(row);
            foreach (ref float entry in job.value[row])
            {
                entry = (float)(job.scale * (job.isNormal ? stream.NextNormal() : (2 * stream.NextDouble()) - 1));
            }
        });
        return Keep(name, value);
    }

    private Tensor Keep(string name, Matrix<float> value)
    {
        var tensor = new Tensor { Value = value, Gradient = Matrix.Zeros<float>(value.Rows, value.Columns) };
        parameters.Add((name, tensor));
        return tensor;
    }
}
