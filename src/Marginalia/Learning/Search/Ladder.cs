using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>
/// The best fit of each size on one sample. A fit proposes to the size above by splitting a component, and to the size below by
/// merging two (after Ueda, Nakano, Ghahramani and Hinton 2000), until no size near the chosen one improves.
/// </summary>
internal sealed class Ladder
{
    private const int ComponentsBetweenPauses = 4;

    // From this size on, all the components that are worth splitting are also split at once.
    private const int SizeForJumps = 12;

    // Exchanges that keep succeeding may take so many times the usual work.
    private const double MendingWork = 3;

    private readonly ISearchSpace space;
    private readonly SearchPlan plan;
    private readonly Effort effort;
    private readonly Proposals proposals;
    private readonly SortedDictionary<int, Rung> rungs = [];
    private readonly RandomStream random;
    private int moves;
    private int firstSize;

    // Whether a costly fit of the given size has no component that hides two, so that no split and merge could mend it.
    private bool isSound;

    // Whether its latest exchange of splits for merges gave a better fit, which earns it another.
    private bool isMending;

    public Ladder(ISearchSpace space, SearchPlan plan, Effort effort, RandomStream random)
    {
        (this.space, this.plan, this.effort, this.random) = (space, plan, effort, random);
        proposals = new Proposals(space);
    }

    public ISearchSpace Space => space;

    public int Items => space.Points.Rows;

    /// <summary>The sizes that have a fit and may be chosen, rising.</summary>
    public IEnumerable<int> Sizes => rungs.Keys.Where(size => size >= plan.Least && size <= plan.Most);

    /// <summary>The size that is best by BIC so far, or zero before there is any.</summary>
    public int Leader => Sizes.OrderBy(Bic).FirstOrDefault();

    /// <summary>Whether the leader clearly beats one component fewer, so that this sample shows every one of them.</summary>
    public bool IsDecisive => space.Counts(this[Leader].Estimate).Min() >= (2 * plan.FewestItems) + 20
        && (!rungs.TryGetValue(Leader - 1, out Rung? fewer)
            || this[Leader].Score - fewer.Best.Score > 15 + (0.75 * AddedParameters(Leader - 1)));

    private double Work { get; set; }

    public Runner this[int size] => rungs[size].Best;

    public double Bic(int size) => this[size].Bic(Items);

    /// <summary>The best fit of the leader's size that is another optimum, if one was seen.</summary>
    public Runner? Rival => rungs[Leader].Others.Where(other => other.Score < this[Leader].Score - (2 * Tolerance(Leader)))
        .MaxBy(other => other.Score);

    /// <param name="earlier">The ladder of a smaller sample, or null.</param>
    public IEnumerable<Pause> Climb(Ladder? earlier) => Begin(earlier).Concat(Inherit(earlier)).Concat(Explore()).Concat(Probe());

    private IEnumerable<Pause> Begin(Ladder? earlier)
    {
        int size = firstSize = earlier?.Leader ?? plan.Least;
        IEnumerable<IEstimate> starts = earlier is null
            ? Fresh(size, size == 1 ? 1 : plan.Restarts ?? effort.FirstStarts)
            : Fresh(size, size == 1 ? 0 : Math.Max(effort.FirstStarts, effort.FreshStarts))
                .Prepend(space.Adopt(earlier[size].Estimate));
        return Compete(starts, effort.Finalists);
    }

    /// <summary>Gives the other sizes one iteration each, so that all have a BIC on this sample.</summary>
    private IEnumerable<Pause> Inherit(Ladder? earlier)
    {
        foreach (int size in earlier?.Sizes.Where(size => !rungs.ContainsKey(size)) ?? [])
        {
            rungs[size] = new Rung { Best = new Runner(space.Adopt(earlier![size].Estimate), space.Read, Discount), Others = [] };
            this[size].Advance();
            yield return default;
        }
    }

    private IEnumerable<Pause> Explore()
    {
        while (NextMove() is { } move)
        {
            moves++;
            foreach (Pause pause in move)
            {
                yield return pause;
            }
        }
    }

    /// <summary>The next split or merge near the leader that has not been tried, or null.</summary>
    private IEnumerable<Pause>? NextMove()
    {
        int leader = Leader;
        int top = Math.Min(plan.IsFixed ? Items : plan.Most, leader + effort.Reach);
        int bottom = Math.Max(1, leader - 1);
        int up = rungs.Keys.FirstOrDefault(size => size >= leader && size < top && !rungs[size].HasSplit);
        int down = rungs.Keys.LastOrDefault(size => size > bottom && size <= top && IsWorthMerging(size));
        int back = bottom < leader && rungs.GetValueOrDefault(bottom) is { HasSplit: false } && effort.Returns ? bottom : 0;

        // Growth is how sizes are compared at all, and merges finish what splits began, so neither ends with the work.
        bool isGrowth = !plan.IsFixed && up > 0 && !rungs.ContainsKey(up + 1);
        bool hasWork = Work <= effort.Work;
        bool goesOn = hasWork || (isMending && Work <= MendingWork * effort.Work);
        return up > 0 && (goesOn || isGrowth) ? Split(up)
            : down > 0 && (hasWork || down > leader || !plan.IsFixed) ? Merge(down)
            : back > 0 && hasWork && !isSound ? Split(back)
            : null;
    }

    /// <summary>
    /// Clusters in a row or a grid gain little from the first splits. So a much larger size is tried too, and if that gains more
    /// than chance would, the search comes down from it.
    /// </summary>
    private IEnumerable<Pause> Probe()
    {
        int top = rungs.Keys.Max();
        int size = Math.Min(Math.Min(plan.Most, Items / (2 * plan.FewestItems)), (2 * top) + 4);
        if (plan.IsFixed || !effort.Returns || size <= top + 1)
        {
            yield break;
        }

        foreach (Pause pause in Compete(Fresh(size, Math.Max(2, effort.FreshStarts - 1))))
        {
            yield return pause;
        }

        double added = this[size].Estimate.FreeParameters - this[top].Estimate.FreeParameters;
        for (int from = size; from > top && this[from].Score - this[top].Score > added * (from - top) / (size - top); from--)
        {
            foreach (Pause pause in Merge(from))
            {
                yield return pause;
            }
        }

        foreach (Pause pause in Leader > top ? Explore().Concat(Probe()) : Explore())
        {
            yield return pause;
        }
    }

    private IEnumerable<Pause> Split(int size)
    {
        rungs[size].HasSplit = true;
        IEstimate parent = this[size].Estimate;
        Membership membership = space.Assign(parent);
        RandomStream own = random.Fork("split").Fork(moves);
        int mostItems = (int)Math.Clamp(2e6 / plan.ComponentParameters, 2048, 65536);
        var found = new Division[size][];
        for (int first = 0; first < size; first += ComponentsBetweenPauses)
        {
            Workers.For(Math.Min(ComponentsBetweenPauses, size - first), first, (offset, place) =>
                found[offset + place] =
                    Halving.Of(space, parent, membership, offset + place, mostItems, own.Fork(offset + place)));
            yield return default;
        }

        Work += (10 * plan.Cost(2) * Items) + (plan.Cost(size) * Items);
        IEstimate Divided(params Division[] divisions) => space.Regroup(parent, Regrouping.Divide(membership, divisions));
        Division[] ranked = [.. found.SelectMany(halves => halves.Take(1)).OrderByDescending(division => division.Gain)];

        if (plan.IsFixed && size == plan.Least && Work > Effort.SmallWork)
        {
            // Chance gives the best of many splits over half a nat for each parameter. States may also differ in their moves.
            Division[] real = [.. ranked.Where(division => division.Gain > plan.ComponentParameters).Take(size / 4)];
            isSound = real.Length == 0 && !space.IsOrdered;
            Rung held = rungs[size];
            foreach (Pause pause in size >= SizeForJumps && real.Length > 1 ? Exchange(Divided(real), real.Length) : [])
            {
                yield return pause;
            }

            isMending = rungs[size] != held;
            if (isSound || isMending)
            {
                yield break;
            }
        }

        IEnumerable<IEstimate> starts = ranked.Concat(found.SelectMany(halves => halves.Skip(1)))
            .Take(effort.Splits)
            .Concat(space.IsOrdered && ContextSplit.Best(membership, own.Fork("context")) is { } byContext ? [byContext] : [])
            .Select(division => Divided(division));
        bool isNew = !plan.IsFixed && !rungs.ContainsKey(size + 1);
        foreach (Pause pause in Compete(starts.Concat(Fresh(size + 1, isNew ? effort.FreshStarts : 0))))
        {
            yield return pause;
        }

        double price = parent.FreeParameters / size * Math.Log(Items) / 2;
        Division[] worthwhile = [.. ranked.Where(division => division.Gain > price).Take(plan.Most - size)];
        foreach (Pause pause in size >= SizeForJumps && worthwhile.Length > 1 ? Compete([Divided(worthwhile)]) : [])
        {
            yield return pause;
        }
    }

    /// <summary>Mends many components at once: lets the halves of some settle, and then makes as many merges.</summary>
    private IEnumerable<Pause> Exchange(IEstimate estimate, int spare)
    {
        const int SettlingPasses = 3;
        for (int pass = 0; pass < SettlingPasses + spare; pass++)
        {
            estimate = pass < SettlingPasses
                ? estimate.Improve().Next
                : proposals.Merges(estimate, space.Assign(estimate), 1).First();
            Work += plan.Cost(plan.Least + spare) * Items;
            yield return default;
        }

        foreach (Pause pause in Compete([estimate]))
        {
            yield return pause;
        }
    }

    private IEnumerable<Pause> Merge(int size)
    {
        rungs[size].HasMerged = true;
        IEstimate parent = this[size].Estimate;
        Work += plan.Cost(size) * Items;
        return Compete(proposals.Merges(parent, space.Assign(parent), isSound ? 1 : effort.Merges));
    }

    private IEnumerable<IEstimate> Fresh(int size, int count) => Enumerable.Range(0, count)
        .Select(restart => proposals.Fresh(size, restart, random.Fork(moves).Fork(size).Fork(restart)));

    /// <summary>Races starts of one size, and keeps the winner if it beats the fit of that size.</summary>
    private IEnumerable<Pause> Compete(IEnumerable<IEstimate> starts, int finalists = 1)
    {
        List<Runner> runners = [];
        foreach (IEstimate start in starts)
        {
            runners.Add(new Runner(start, space.Read, Discount));
            yield return default;
        }

        if (runners.Count == 0)
        {
            yield break;
        }

        int size = space.Counts(runners[0].Estimate).Length;
        Rung? held = rungs.GetValueOrDefault(size);
        double target =
            Math.Max((held?.Best.Score + Margin(size)) ?? double.NegativeInfinity, ScoreToLead(size, runners[0].Estimate));
        foreach (Pause pause in new Race(Tolerance(size), effort.MostPasses).Run(runners, target, finalists))
        {
            yield return pause;
        }

        Work += runners.Sum(runner => runner.Passes + 1) * plan.Cost(size) * Items;
        if (held is null || runners[0].Score > held.Best.Score + Margin(size))
        {
            rungs[size] = new Rung { Best = runners[0], Others = held is null ? [] : [held.Best] };
        }
        else if (runners[0].Score > held.Best.Score)
        {
            (held.Best, runners[0]) = (runners[0], held.Best);
        }

        rungs[size].Others.AddRange(runners.Take(2).Where(runner => runner != rungs[size].Best));
    }

    /// <summary>The score at which a fit would have the best BIC. Where the size is given, any fit of it matters.</summary>
    private double ScoreToLead(int size, IEstimate estimate) => Leader == 0 || size == Leader ? double.NegativeInfinity
        : this[Leader].Score + ((estimate.FreeParameters - this[Leader].Estimate.FreeParameters) * Math.Log(Items) / 2);

    /// <summary>The gain that is not worth more iterations. On a sample, much of a large model's gain is only noise.</summary>
    private double Tolerance(int size) =>
        0.03 + (3e-6 * Items) + ((Items < plan.Items ? 2e-3 : 2e-4) * size * plan.ComponentParameters);

    /// <summary>A fit that gains less than this is the same optimum, only nearer to convergence.</summary>
    private double Margin(int size) => 0.5 + (3 * Tolerance(size));

    /// <summary>Whether a merge could give a fit that matters.</summary>
    private bool IsWorthMerging(int size)
    {
        if (rungs[size].HasMerged || !rungs.TryGetValue(size - 1, out Rung? below))
        {
            return !rungs[size].HasMerged;
        }

        // A merge loses likelihood, so there must be some to lose. A larger sample only checks what is new or near a tie.
        double lead = this[size].Score - below.Best.Score;
        double added = Math.Max(plan.ComponentParameters, AddedParameters(size - 1));
        return effort.Returns
            ? lead > Margin(size)
            : lead > Margin(size) + added && (size > Math.Min(Leader, firstSize) || lead < 3 * added * Math.Log(Items));
    }

    private double AddedParameters(int size) => this[size + 1].Estimate.FreeParameters - this[size].Estimate.FreeParameters;

    /// <summary>
    /// A component with too few items to fix its spread shrinks onto them, and gains about ten nats an item in each direction
    /// that they leave open. That gain says nothing about the data.
    /// </summary>
    private double Discount(IEstimate estimate) =>
        space.Counts(estimate).Sum(count => 10 * count * plan.OpenDirections(count));

    private sealed class Rung
    {
        public required Runner Best { get; set; }

        public required List<Runner> Others { get; init; }

        public bool HasSplit { get; set; }

        public bool HasMerged { get; set; }
    }
}
