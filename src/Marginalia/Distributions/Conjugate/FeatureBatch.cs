using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Distributions.Conjugate;

/// <summary>Items with their features: a dense row each, or for bags the counts themselves.</summary>
internal readonly struct FeatureBatch
{
    // Null if no item has a hidden part.
    private readonly HiddenPart?[]? hidden;

    public FeatureBatch(Family family, ItemBatch items, Arena<double> memory)
    {
        Items = items;
        Dense = items.HasBags ? default : memory.Take(items.Count, family.Features);
        Workers.ForRows(Dense.Rows, 2L * family.Features, (family, items, Dense), static (job, item) =>
            job.family.Describe(job.items.Values[item], job.Dense[item]));
        for (int item = 0; item < Dense.Rows; item++)
        {
            if (family.Blur.Length > 0)
            {
                TensorPrimitives.Add(Dense[item], family.Blur, Dense[item]);
            }

            if (family.HiddenIn(items.Values[item]) is { } part)
            {
                (hidden ??= new HiddenPart?[items.Count])[item] = part;
            }
        }
    }

    public ItemBatch Items { get; }

    public Matrix<double> Dense { get; init; }

    public bool HasHidden => hidden is not null;

    /// <summary>The items that have a hidden part.</summary>
    public int[] Partial => [.. (hidden ?? []).Index().Where(part => part.Item is not null).Select(part => part.Index)];

    public HiddenPart? HiddenIn(int item) => hidden?[item];

    /// <summary>A copy of the partial items' features, into which a sampler has drawn what they lack.</summary>
    public Matrix<double> CopyDrawn()
    {
        (int[] items, Matrix<double> dense) = (Partial, Dense);
        return items.Length == 0 ? default : Matrix.Of(items.Length, dense.Columns, (row, feature) => dense[items[row], feature]);
    }

    /// <summary>Adds those to a checkpoint, if there are any.</summary>
    public void SaveDrawn(ModelFile state)
    {
        if (HasHidden)
        {
            state.Add("drawn", CopyDrawn());
        }
    }

    public void RestoreDrawn(ModelFile state)
    {
        int[] items = Partial;
        Matrix<double> drawn =
            HasHidden ? state.Within("drawn", items.Length, Dense.Columns, "rows with gaps × features") : default;
        for (int row = 0; row < items.Length; row++)
        {
            drawn[row].CopyTo(Dense[items[row]]);
        }
    }

    /// <summary>Adds to each item's scores what summing out its hidden part gains.</summary>
    /// <param name="weights">components × features.</param>
    /// <param name="scores">items × components.</param>
    /// <param name="entropies">Takes the hidden parts' entropies in the same shape, unless it is empty.</param>
    public void SumOut(Matrix<double> weights, Matrix<double> scores, Matrix<double> entropies = default) =>
        Workers.ForRows(hidden?.Length ?? 0, 64L * scores.Columns, (hidden, weights, scores, entropies), static (job, item) =>
        {
            for (int component = 0; job.hidden![item] is { } part && component < job.scores.Columns; component++)
            {
                (double gain, double entropy) = part.SumOut(job.weights[component]);
                job.scores[item, component] += gain;
                if (!job.entropies.IsEmpty)
                {
                    job.entropies[item, component] = entropy;
                }
            }
        });

    /// <summary>Adds to components × features statistics the hidden parts' expectations, by items × components shares.</summary>
    public void AddExpected(Matrix<double> weights, Matrix<double> shares, Matrix<double> statistics) =>
        Workers.ForRows(
            HasHidden ? shares.Columns : 0, 64L * shares.Rows, (hidden, weights, shares, statistics), static (job, own) =>
        {
            for (int item = 0; item < job.shares.Rows; item++)
            {
                if (job.shares[item, own] > HiddenPart.Negligible)
                {
                    job.hidden![item]?.AddExpected(job.weights[own], job.shares[item, own], job.statistics[own]);
                }
            }
        });

    /// <summary>items × components: each item's log density under each row of the weights.</summary>
    /// <inheritdoc cref="SumOut" path="/param"/>
    public void Score(Weights weights, Matrix<double> scores, Matrix<double> entropies = default)
    {
        if (!Items.HasBags)
        {
            ScoreRows(weights, scores);
            SumOut(weights.Table, scores, entropies);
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ScoreRows(Weights weights, Matrix<double> scores)
    {
        if (!IsThin(scores.Columns))
        {
            MatrixProduct.Multiply<double>(Dense, weights.Packed, scores);
            return;
        }

        for (int item = 0; item < scores.Rows; item++)
        {
            for (int component = 0; component < scores.Columns; component++)
            {
                scores[item, component] = Kernels<double>.Best.Dot(Dense[item], weights.Table[component]);
            }
        }
    }

    /// <summary>Whether so few components would leave most of a product's tile empty.</summary>
    private bool IsThin(int components) => components <= 2 && Dense.Columns >= 32;

    /// <summary>A components × features table of weights, laid out for <see cref="Score"/>.</summary>
    internal sealed class Weights
    {
        private readonly Lazy<PackedMatrix<double>> packed;

        public Weights(Matrix<double> table, bool forBags, Arena<double> memory)
        {
            Table = table;
            packed = new(() => new PackedMatrix<double>().Pack(table.Transposed));
            if (forBags)
            {
                ByWord = memory.Take(table.Columns, table.Rows);
                table.Transposed.CopyTo(ByWord);
            }
        }

        public Matrix<double> Table { get; }

        public Matrix<double> ByWord { get; }

        /// <summary>It is packed at its first use, as a pass that takes rows as columns has none.</summary>
        public PackedMatrix<double> Packed => packed.Value;
    }
}
