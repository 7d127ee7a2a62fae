using Marginalia.Data;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>Makes the starts that a search races: fresh ones, and merges of a fitted model's components.</summary>
/// <param name="space">The sample.</param>
internal sealed class Proposals(ISearchSpace space)
{
    private const int FewItems = 2000;

    // Every component also gets a little of every item, so that nothing starts out impossible.
    private const double Shared = 1e-3;

    /// <summary>The model with one component.</summary>
    public IEstimate Single => field ??= space.Start(1, 0, default).Improve().Next;

    private Membership Whole => field ??= space.Assign(Single);

    private int[] Items => field ??= [.. Enumerable.Range(0, space.Points.Rows)];

    private Persistence Stays =>
        field ??= new(Cuts.Centred(space.Points, Items, Array.ConvertAll(Items, item => Whole.LogDensities[item, 0])));

    /// <summary>Starts take turns: k-means on the items, on the means of windows of time, and the model's own kind.</summary>
    public IEstimate Fresh(int size, int restart, RandomStream random)
    {
        bool hasStays = space.IsOrdered && Stays.Evidence > 2;
        IEstimate start = (restart % 4) switch
        {
            _ when size == 1 => Single,
            1 when hasStays => Clustered(size, Stays.Window, random),
            3 when hasStays => Clustered(size, restart % 8 == 3 ? 4 * Stays.Window : Math.Max(2, Stays.Window / 4), random),
            _ when space.HasSymbols && restart > 0 => space.Start(size, restart, random),
            0 or 1 => Clustered(size, 1, random),
            _ => space.Start(size, restart / 2, random),
        };

        // A chain that does not stay may have states that only their order tells apart, and EM takes a while to see that.
        bool isSlow =
            size > 1 && space.IsOrdered && (!hasStays || (restart % 2 == 0 && (space.HasSymbols || Items.Length <= FewItems)));
        int width = space.HasSymbols ? 1 : 1 + (space.Points.Columns * space.Points.Columns / 20);
        return isSlow ? Race.Warmed(start, space.Read, (double)Items.Length * width) : start;
    }

    /// <summary>
    /// The likeliest merges: of pairs whose items lose least under the other's density, and that share the most.
    /// </summary>
    public IEnumerable<IEstimate> Merges(IEstimate estimate, Membership membership, int count)
    {
        Matrix<double> logs = Small.Product(membership.Shares.Transposed, membership.LogDensities);
        Matrix<double> overlap = Small.Product(membership.Shares.Transposed, membership.Shares);
        double[] counts = space.Counts(estimate);
        (int Kept, int Gone)[] pairs =
        [
            .. from gone in Enumerable.Range(0, counts.Length)
               from kept in Enumerable.Range(0, counts.Length)
               where (counts[kept], kept).CompareTo((counts[gone], gone)) > 0
               select (kept, gone),
        ];

        // A pooled component widens to cover both, so the loss grows only with the logarithm of their divergence.
        double Loss((int Kept, int Gone) pair)
        {
            double Moved(int from, int to) => Math.Max(0, logs[from, from] - logs[from, to]);
            double both = counts[pair.Kept] + counts[pair.Gone] + 1e-9;
            double moved = Math.Min(Moved(pair.Gone, pair.Kept), Moved(pair.Kept, pair.Gone));
            return both / 2 * Math.Log(1 + (2 * moved / both));
        }

        double Cosine((int Kept, int Gone) pair) =>
            overlap[pair.Kept, pair.Gone] / Math.Sqrt((overlap[pair.Kept, pair.Kept] * overlap[pair.Gone, pair.Gone]) + 1e-100);
        return pairs.OrderBy(Loss).Zip(pairs.OrderByDescending(Cosine), (first, second) => new[] { first, second })
            .SelectMany(both => both).Distinct().Take(count)
            .Select(pair => space.Regroup(estimate, Regrouping.Merge(membership, pair.Kept, pair.Gone)));
    }

    private IEstimate Clustered(int size, int window, RandomStream random)
    {
        int[] items = Cuts.Thin(Items, Math.Max(4096, 200 * size), space.IsOrdered ? 16 : 1);
        Matrix<double> points = window > 1 ? Stays.Smoothed(window, items) : Cuts.Centred(space.Points, items);
        int[] labels = KMeans.ClusterWell(points, size, spare: 1 + (size / 2), random);
        Matrix<double> weights = ItemBatch.NewRows(items.Length, size);
        Matrix<double> pairs = Matrix.Of(size, size, (_, _) => 1.0 / size);
        double scale = (double)Items.Length / items.Length;
        for (int place = 0; place < items.Length; place++)
        {
            weights[place].Fill(scale * Shared / size / size);
            weights[place, labels[place]] = scale;
            pairs[labels[Math.Max(0, place - 1)], labels[place]]++;
        }

        // The labels of windows flicker, so those chains start with stays of at least two windows.
        for (int state = 0; window > 1 && state < size; state++)
        {
            double total = pairs[state].ToArray().Sum();
            double leaving = Math.Min(total - pairs[state, state], total / (2 * window));
            pairs[state].Fill(leaving / (size - 1));
            pairs[state, state] = total - leaving;
        }

        pairs.Scale(1.0 / (items.Length + size));
        return space.Regroup(Single, Regrouping.Divide(Whole, new Division(0, items, weights, pairs)));
    }
}
