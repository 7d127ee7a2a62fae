using System.Numerics.Tensors;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>
/// Finds the states of a chain or the clusters of a mixture. A <see cref="Ladder"/> does the work on a small sample, and larger
/// samples only check it, so the search costs little beside the training of large data. Every process does all of it.
/// </summary>
/// <param name="plan">The sizes and the data.</param>
/// <param name="carry">Makes a start on the whole data from a fit, given whether that was to only a sample.</param>
/// <param name="random">The random numbers.</param>
internal sealed class ComponentSearch(SearchPlan plan, Func<IEstimate, bool, IEstimate> carry, RandomStream random) : IStartSearch
{
    private const int FirstSample = 6000;

    // So few items have many optima, and each start is cheap.
    private const int SmallSample = 2000;
    private const int Growth = 7;
    private const int MostSample = 300_000;
    private const int MostSampledNumbers = 1 << 23;

    // A rival that is within so many nats is about as likely, and one that agrees on less than this share is another answer.
    private const double CloseScore = 3;
    private const double LeastAgreement = 0.8;

    private readonly List<Ladder> ladders = [];

    public SearchDoubts Doubts { get; private set; }

    /// <summary>The BIC of each size, on the largest sample that was searched.</summary>
    public IReadOnlyList<double[]> Criteria => [.. Latest?.Sizes.Select(size => new[] { size, Latest.Bic(size) }) ?? []];

    /// <summary>The size that is best so far, or zero before there is any.</summary>
    public int Leader => Latest?.Leader ?? 0;

    private Ladder? Latest => ladders.LastOrDefault(ladder => ladder.Leader > 0);

    /// <summary>
    /// Whether a search is worth making for at least so many components. With very many, one split or merge changes little, and
    /// with only a few items for each there is nothing to find.
    /// </summary>
    public static bool Suits(int size, int items) => size <= 100 && items >= 5 * size;

    public IEstimate? Best() => Leader > 0 ? BestOf(Leader) : null;

    /// <summary>The best fit of one of the sizes in <see cref="Criteria"/>, as a start on the whole data.</summary>
    public IEstimate BestOf(int size) => carry(Latest![size].Estimate, Latest.Items < plan.Items);

    public IEnumerable<Pause> Run(Func<bool> isLate)
    {
        foreach (Pause pause in Stages())
        {
            yield return pause;
            if (isLate())
            {
                Doubts = SearchDoubts.Unfinished;
                yield break;
            }
        }

        Doubts = HasRival(Latest!) ? SearchDoubts.StartsDisagree : SearchDoubts.None;
    }

    private static bool HasRival(Ladder ladder)
    {
        Runner best = ladder[ladder.Leader];
        if (ladder.Rival is not { } rival || rival.Score < best.Score - CloseScore)
        {
            return false;
        }

        // Each component is matched with the one of the other fit that it shares most items with.
        Matrix<double> shared = Small.Zeros(ladder.Leader, ladder.Leader);
        (Matrix<double> ours, Matrix<double> theirs) =
            (ladder.Space.Assign(best.Estimate).Shares, ladder.Space.Assign(rival.Estimate).Shares);
        for (int item = 0; item < ours.Rows; item++)
        {
            shared[TensorPrimitives.IndexOfMax<double>(ours[item]), TensorPrimitives.IndexOfMax<double>(theirs[item])]++;
        }

        return shared.ToRows().Sum(row => row.Max()) < LeastAgreement * ours.Rows;
    }

    private IEnumerable<Pause> Stages()
    {
        double wanted = Math.Max(FirstSample, plan.Least * (100 + plan.ComponentParameters));
        double most = Math.Max(wanted, Math.Min(MostSample, MostSampledNumbers / Math.Max(1, plan.Columns)));
        for (; ; wanted *= Growth)
        {
            // A sample of over a third of the data would save too little.
            bool isLast = 3 * wanted >= Math.Min(plan.Items, most);
            int items = (int)(isLast ? Math.Min(plan.Items, most) : wanted);
            Ladder? earlier = ladders.LastOrDefault();
            ISearchSpace space = plan.Sample(items);
            Effort effort = EffortOn(items, earlier is null);

            // A full covariance on few items fits whichever it is given, and EM cannot move them. Variances alone can.
            bool isCrowded =
                plan is { IsFixed: true, Least: > 1, FewestItems: > 6 } && items < 8 * plan.Least * plan.ComponentParameters;
            if (earlier is null && isCrowded && space.Simpler() is { } simpler)
            {
                earlier =
                    new Ladder(simpler, plan with { ComponentParameters = 2 * plan.Columns }, effort, random.Fork("simpler"));
                foreach (Pause pause in earlier.Climb(null))
                {
                    yield return pause;
                }
            }

            var ladder = new Ladder(space, plan, effort, random.Fork(ladders.Count));
            ladders.Add(ladder);
            foreach (Pause pause in ladder.Climb(earlier))
            {
                yield return pause;
            }

            if (isLast || (plan.IsFixed && ladder.IsDecisive))
            {
                yield break;
            }
        }
    }

    private Effort EffortOn(int items, bool isFirst)
    {
        double pass = plan.Cost(plan.Least) * plan.Items;
        double work = Math.Max(plan.IsFixed ? Effort.SmallWork : 3e9, 10 * pass);
        if (!isFirst)
        {
            return new(
                Reach: 1, Splits: 2, Merges: 2, FirstStarts: 0, items < 60_000 ? 2 : 0, Returns: false, MostPasses: 45, work);
        }

        // The first race may take about half of the work.
        int starts = (int)Math.Clamp(work / (20 * plan.Cost(plan.Least) * items), 2, items <= SmallSample ? 24 : 8);
        bool isCostly = 10 * plan.Cost(plan.Least) * items > Effort.SmallWork;
        int fresh = Math.Min(plan.Restarts ?? starts, plan.Columns > 0 ? 3 : items <= SmallSample ? 12 : 6);
        return new(plan.IsFixed ? 1 : 3, Splits: 3, Merges: 3, starts, fresh, Returns: true, MostPasses: 90, work)
        {
            Finalists = plan.Restarts is null && isCostly ? 1 : Math.Max(2, starts / 5),
        };
    }
}
