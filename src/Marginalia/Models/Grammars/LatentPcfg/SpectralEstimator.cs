using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Grammars;

/// <summary>
/// The method of moments of Cohen, Stratos, Collins, Foster and Ungar: a rule's tensor is P(rule) E[Z ⊗ Y ⊗ Y] over its
/// nodes, which equals the true one up to a change of basis for each symbol. Every node of every tree is a sample.
/// </summary>
internal sealed class SpectralEstimator
{
    // A word has only a first moment to estimate, so it needs this much less smoothing.
    private const double WordSmoothing = 0.1;
    private readonly WeightedGrammar coarse;
    private readonly (Matrix<double> Y, Matrix<double> Z)[] projections;
    private readonly List<(int Parent, int Left, int Right)>[] samples;

    private SpectralEstimator(WeightedGrammar coarse, IEnumerable<Forest> trees, int rank, RandomStream random)
    {
        this.coarse = coarse;
        samples = Array.ConvertAll(coarse.Rules, _ => new List<(int, int, int)>());
        (FeatureRows Inside, FeatureRows Outside)[] features =
            Array.ConvertAll(coarse.ByParent, _ => (new FeatureRows(), new FeatureRows()));
        foreach (Forest tree in trees)
        {
            var seen = new SpectralFeatures(tree);
            int[] rows = new int[tree.Nodes.Length];
            for (int node = 0; node < rows.Length; node++)
            {
                (FeatureRows inside, FeatureRows outside) = features[tree.Nodes[node].Symbol];
                (int rule, int left, int right, _) = tree.Edges[node];
                rows[node] = inside.Rows;
                inside.Add(seen.Inside(node));
                outside.Add(seen.Outside(node));
                samples[rule].Add((rows[node], left < 0 ? 0 : rows[left], right < 0 ? 0 : rows[right]));
            }
        }

        projections = new (Matrix<double>, Matrix<double>)[coarse.Symbols];
        Matrix<double> ones = Matrix.Of(features[0].Inside.Rows, 1, (_, _) => 1);
        Workers.For(coarse.Symbols, projections, (results, symbol) => results[symbol] = symbol == 0
            ? (ones, ones)
            : SpectralProjection.Of(features[symbol].Inside, features[symbol].Outside, rank, random.Fork(symbol)));
    }

    /// <param name="coarse">The relative frequencies of the trees' rules.</param>
    /// <param name="trees">Forests of one tree each.</param>
    /// <param name="rank">The most states of a symbol.</param>
    /// <param name="smoothing">A rule seen n times keeps √n / (smoothing + √n) of its own moments.</param>
    /// <param name="random">Starts the decompositions.</param>
    public static TensorRefinement Estimate(
        WeightedGrammar coarse, IEnumerable<Forest> trees, int rank, double smoothing, RandomStream random)
    {
        var estimator = new SpectralEstimator(coarse, trees, rank, random);
        var layout = new TensorLayout(coarse, Array.ConvertAll(estimator.projections, projection => projection.Y.Columns));
        (double[] Y, double[] Z)[] means =
            Array.ConvertAll(estimator.projections, projection => (Mean(projection.Y), Mean(projection.Z)));
        double[] weights = new double[layout.Size];
        Workers.For(coarse.Rules.Length, weights, (weights, rule) =>
            estimator.Fill(rule, means, smoothing, weights.AsSpan(layout.Block(rule))));
        return new TensorRefinement(layout, weights);
    }

    private static double[] Mean(Matrix<double> rows)
    {
        double[] sums = new double[rows.Columns];
        rows.AddRowsTo(sums);
        TensorPrimitives.Divide(sums, rows.Rows, sums);
        return sums;
    }

    /// <summary>sum += factor · z ⊗ left ⊗ right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddOuter(
        ReadOnlySpan<double> z, ReadOnlySpan<double> left, ReadOnlySpan<double> right, double factor, Span<double> sum)
    {
        int place = 0;
        foreach (double parent in z)
        {
            foreach (double first in left)
            {
                double product = factor * parent * first;
                foreach (double second in right)
                {
                    sum[place++] += product * second;
                }
            }
        }
    }

    /// <summary>
    /// Backs the third moment off to products of second and first ones, those to the product of the rule's three means, and
    /// that to the product of its symbols' means. A word has only its Z, backed off to its tag's mean.
    /// </summary>
    private void Fill(int rule, (double[] Y, double[] Z)[] means, double smoothing, Span<double> tensor)
    {
        (int parent, int left, int right) = coarse.Rules[rule];
        List<(int Parent, int Left, int Right)> nodes = samples[rule];
        Matrix<double> z = Gather(projections[parent].Z, nodes, node => node.Parent);
        Matrix<double> first = Gather(left < 0 ? null : projections[left].Y, nodes, node => node.Left);
        Matrix<double> second = Gather(right < 0 ? null : projections[right].Y, nodes, node => node.Right);
        double own = Math.Sqrt(nodes.Count) / ((left < 0 ? smoothing * WordSmoothing : smoothing) + Math.Sqrt(nodes.Count));
        double share = coarse.Weight(rule);
        for (int node = 0; node < nodes.Count; node++)
        {
            AddOuter(z[node], first[node], second[node], share * own / nodes.Count, tensor);
        }

        share *= 1 - own;
        (double[] meanZ, double[] meanFirst, double[] meanSecond) = (Mean(z), Mean(first), Mean(second));
        if (right >= 0)
        {
            AddPairs(z, first, second, (meanZ, meanFirst, meanSecond), share * own / (3 * nodes.Count), tensor);
            share *= 1 - own;
        }

        if (left >= 0)
        {
            AddOuter(meanZ, meanFirst, meanSecond, share * own, tensor);
            share *= 1 - own;
        }

        AddOuter(means[parent].Z, left < 0 ? [1] : means[left].Y, right < 0 ? [1] : means[right].Y, share, tensor);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddPairs(
        Matrix<double> z, Matrix<double> first, Matrix<double> second, (double[] Z, double[] First, double[] Second) means,
        double factor, Span<double> tensor)
    {
        Matrix<double> withFirst = MatrixProduct.Of<double>(z.Transposed, first);
        Matrix<double> withSecond = MatrixProduct.Of<double>(z.Transposed, second);
        Matrix<double> between = MatrixProduct.Of<double>(first.Transposed, second);
        for (int a = 0, place = 0; a < z.Columns; a++)
        {
            for (int b = 0; b < first.Columns; b++)
            {
                for (int c = 0; c < second.Columns; c++)
                {
                    double withParent = (withFirst[a, b] * means.Second[c]) + (withSecond[a, c] * means.First[b]);
                    tensor[place++] += factor * (withParent + (between[b, c] * means.Z[a]));
                }
            }
        }
    }

    /// <summary>The rows of a rule's nodes, or a column of ones for a child that it lacks.</summary>
    private static Matrix<double> Gather(
        Matrix<double>? rows, List<(int Parent, int Left, int Right)> nodes, Func<(int Parent, int Left, int Right), int> rowOf)
    {
        Matrix<double> gathered = Matrix.Uninitialized<double>(nodes.Count, rows?.Columns ?? 1);
        for (int node = 0; node < nodes.Count; node++)
        {
            (rows is { } source ? source[rowOf(nodes[node])] : (ReadOnlySpan<double>)[1]).CopyTo(gathered[node]);
        }

        return gathered;
    }
}
