using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Sparse;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Steering;

/// <summary>A chain whose tables are sparse plus low rank.</summary>
/// <param name="start">The first state's distribution.</param>
/// <param name="moves">states × states.</param>
/// <param name="byWord">words × states.</param>
internal sealed class SparseWordChain(double[] start, SparseLowRank<double> moves, SparseLowRank<double> byWord) : IWordChain
{
    [ThreadStatic]
    private static Arena<double>? scratch;

    public int States => moves.Rows;

    public void Start(Span<double> states) => start.CopyTo(states);

    public void MovesFrom(int state, Span<double> states) => moves.Row(state, states);

    public void EmissionsOf(int state, Span<double> words) => byWord.Column(state, words);

    public void Emitting(int word, Span<double> states) => byWord.Row(word, states);

    public void Forward(Matrix<double> now, Matrix<double> next)
    {
        Span<double> ranks = Scratch(1, moves.Rank)[0];
        next[0].Clear();
        VectorProducts.AddRowTimesMatrix<double>(now[0], moves.Left, ranks);
        VectorProducts.AddRowTimesMatrix<double>(ranks, moves.Right, next[0]);
        SparseProduct<double>.AddOne(now[0], moves.Sparse.Transposed, next[0]);
    }

    public void Backward(Matrix<double> later, Matrix<double> earlier)
    {
        Matrix<double> ranks = Scratch(later.Rows, moves.Rank);
        MatrixProduct.Multiply<double>(later, moves.Right.Transposed, ranks);
        MatrixProduct.Multiply<double>(ranks, moves.Left.Transposed, earlier);
        SparseProduct<double>.Add(later, moves.Sparse.Transposed, earlier);
    }

    public void AddClassMasses(int[] classOfWord, Matrix<double> masses)
    {
        Matrix<double> ranks = Scratch(masses.Rows, byWord.Rank);
        for (int word = 0; word < classOfWord.Length; word++)
        {
            if (classOfWord[word] is >= 0 and int row)
            {
                TensorPrimitives.Add(ranks[row], byWord.Left[word], ranks[row]);
                byWord.Sparse.AddRow(word, 1, masses[row]);
            }
        }

        MatrixProduct.Multiply<double>(ranks, byWord.Right, masses, accumulate: true);
    }

    public void Weigh(WordSums sums, int count)
    {
        // Each row of weights that is in use is taken into rank space once. Its last entry says that it has been.
        Matrix<double> ranks = Scratch(sums.Weights.Rows, byWord.Rank + 1);
        for (int place = -1; place < count; place++)
        {
            int row = place < 0 ? 0 : sums.Rows[place];
            if (ranks[row][^1] == 0)
            {
                VectorProducts.AddMatrixTimesColumn<double>(byWord.Right, sums.Weights[row], 1, ranks[row][..^1]);
                ranks[row][^1] = 1;
            }
        }

        Workers.ForRows(count, 4L * byWord.Rank, (byWord, sums, ranks), static (job, place) =>
        {
            (int word, int row) = (job.sums.Words[place], job.sums.Rows[place]);
            job.sums.Plain[place] = Dot(job.byWord, word, job.sums.Weights[0], job.ranks[0]);
            job.sums.Weighted[place] = Dot(job.byWord, word, job.sums.Weights[row], job.ranks[row]);
        });
    }

    private static double Dot(SparseLowRank<double> table, int row, ReadOnlySpan<double> weights, ReadOnlySpan<double> ranks) =>
        table.Sparse.Dot(row, weights) + Kernels<double>.Best.Dot(table.Left[row], ranks[..^1]);

    private static Matrix<double> Scratch(int rows, int columns)
    {
        scratch ??= new Arena<double>();
        scratch.Reset();
        return scratch.TakeZeros(rows, columns);
    }
}
