using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Randomised;

/// <summary>Transitions whose log-potential is the dot product of two states' embeddings (Fu et al. 2022, Eq. 31).</summary>
internal sealed class EmbeddingEdges<T> : IEdgeScores<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly Arena<T> memory = new();

    /// <summary>states × dim.</summary>
    public Matrix<T> Embeddings { get; set; }

    /// <summary>Where the embeddings' gradient is summed. Left empty, none is.</summary>
    public Matrix<T> Gradient { get; set; }

    public void Fill(int position, ReadOnlySpan<int> states, ReadOnlySpan<int> before, Matrix<T> logs)
    {
        memory.Reset();
        if (states.Length > 1)
        {
            MatrixProduct.Multiply(Gather(states), Gather(before).Transposed, logs);
            return;
        }

        for (int place = 0; place < before.Length; place++)
        {
            logs[0, place] = Kernels<T>.Best.Dot(Embeddings[states[0]], Embeddings[before[place]]);
        }
    }

    public void AddGradient(int position, ReadOnlySpan<int> states, ReadOnlySpan<int> before, Matrix<T> gradient)
    {
        if (!Gradient.IsEmpty)
        {
            memory.Reset();
            AddProduct(gradient, Gather(before), states);
            AddProduct(gradient.Transposed, Gather(states), before);
        }
    }

    private Matrix<T> Gather(ReadOnlySpan<int> states)
    {
        Matrix<T> rows = memory.Take(states.Length, Embeddings.Columns);
        for (int place = 0; place < states.Length; place++)
        {
            Embeddings[states[place]].CopyTo(rows[place]);
        }

        return rows;
    }

    private void AddProduct(Operand<T> gradient, Matrix<T> others, ReadOnlySpan<int> states)
    {
        Matrix<T> rows = memory.Take(states.Length, Embeddings.Columns);
        MatrixProduct.Multiply<T>(gradient, others, rows);
        for (int place = 0; place < states.Length; place++)
        {
            TensorPrimitives.Add<T>(Gradient[states[place]], rows[place], Gradient[states[place]]);
        }
    }
}
