using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions.Conjugate;

/// <summary>Items with their features: a dense row each, or for bags the counts themselves.</summary>
internal readonly struct FeatureBatch
{
    public FeatureBatch(Family family, ItemBatch items, Arena<double> memory)
    {
        Items = items;
        Dense = items.HasBags ? default : memory.Take(items.Count, family.Features);
        Workers.ForRows(Dense.Rows, 2L * family.Features, (family, items, Dense), static (job, item) =>
            job.family.Describe(job.items.Values[item], job.Dense[item]));
    }

    public ItemBatch Items { get; }

    public Matrix<double> Dense { get; }

    /// <summary>items × components: each item's features times each row of the weights.</summary>
    public void Score(Weights weights, Matrix<double> scores)
    {
        if (!Items.HasBags)
        {
            MatrixProduct.Multiply<double>(Dense, weights.Packed!, scores);
            return;
        }

        Workers.ForRows(scores.Rows, 32L * scores.Columns, (Items, weights.ByWord, scores), static (job, item) =>
        {
            job.scores[item].Clear();
            Kernels<double>.Best.AddWeightedRows(job.Items.Counts(item), job.Items.Words(item), job.ByWord, job.scores[item]);
        });
    }

    public void AddTo(int item, double weight, Span<double> statistics)
    {
        if (!Items.HasBags)
        {
            TensorPrimitives.MultiplyAdd(Dense[item], weight, statistics, statistics);
            return;
        }

        ReadOnlySpan<int> words = Items.Words(item);
        ReadOnlySpan<double> counts = Items.Counts(item);
        for (int place = 0; place < words.Length; place++)
        {
            statistics[words[place]] += weight * counts[place];
        }
    }

    /// <summary>A components × features table of weights, laid out for <see cref="Score"/>.</summary>
    internal sealed class Weights
    {
        public Weights(Matrix<double> table, bool forBags, Arena<double> memory)
        {
            if (forBags)
            {
                ByWord = memory.Take(table.Columns, table.Rows);
                table.Transposed.CopyTo(ByWord);
            }
            else
            {
                Packed = new PackedMatrix<double>().Pack(table.Transposed);
            }
        }

        public Matrix<double> ByWord { get; }

        public PackedMatrix<double>? Packed { get; }
    }
}
