using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Learning.Summaries;

/// <summary>What has been tried on a component since it last changed much.</summary>
internal readonly record struct Attempts(int Births, int Deletes, double Size);

/// <summary>Chooses the moves of one lap, and fits their new components to a sample of the data.</summary>
internal sealed class MovePlanner(IMovableModel model, Moves allowed, int mostComponents)
{
    private const int MostBirths = 24;
    private const int MostDeletes = 8;
    private const int DeleteAttempts = 2;
    private const int MostAbsorbing = 6;
    private const int MostItemsInBirth = 3000;
    private const int BirthRounds = 8;
    private const double LeastBirthSize = 4;

    // How many components a birth proposes, at each attempt on one target.
    private static readonly int[] BirthSizes = [2, 4, 8, 2];

    public int MostComponents => mostComponents;

    /// <summary>Whether some birth or delete is still to be tried.</summary>
    public bool HasUntried(Summary total, Attempts[] attempts) =>
        BirthTargets(total, attempts).Any() || DeleteTargets(total, attempts).Any();

    /// <summary>The moves, with the attempts counted.</summary>
    public List<Move> Plan(Summary total, Attempts[] attempts, Func<ItemBatch> sample, int batches, RandomStream random)
    {
        (int First, int Second, double Score)[] pairs = (allowed & (Moves.Merge | Moves.Delete)) == 0 ? [] : ScorePairs(total);
        List<Move> moves = [.. pairs.Where(pair => pair.Score > 0 && allowed.HasFlag(Moves.Merge)).Take(2 * total.Components)
            .Select(pair => new Move(pair.First, pair.Second, batches))];
        int[] births = [.. BirthTargets(total, attempts).Take(MostBirths)];
        int[] deletes = [.. DeleteTargets(total, attempts).Take(MostDeletes)];
        if (births.Length + deletes.Length == 0)
        {
            return moves;
        }

        var memory = new Arena<double>();
        var assignment = (IMovableAssignment)model.Fit(total, memory).Assign(sample(), memory);
        var fitted = new Move?[births.Length + deletes.Length];
        Workers.For(fitted.Length, fitted, (results, place) => results[place] = place < births.Length
            ? Birth(births[place], BirthSizes[attempts[births[place]].Births], assignment, batches, random.Fork(place))
            : Delete(deletes[place - births.Length], total, pairs, assignment, batches));
        Array.ForEach(births, target => attempts[target] = attempts[target] with { Births = attempts[target].Births + 1 });
        Array.ForEach(deletes, target => attempts[target] = attempts[target] with { Deletes = attempts[target].Deletes + 1 });
        return [.. moves, .. fitted.OfType<Move>()];
    }

    private IEnumerable<int> BirthTargets(Summary total, Attempts[] attempts) => total.BySize
        .Where(target => allowed.HasFlag(Moves.Birth) && total.Components < mostComponents)
        .Where(target => attempts[target].Births < BirthSizes.Length && total.Counts[target] >= LeastBirthSize)
        .OrderBy(target => attempts[target].Births);

    private IEnumerable<int> DeleteTargets(Summary total, Attempts[] attempts) => Enumerable.Reverse(total.BySize)
        .Where(target => allowed.HasFlag(Moves.Delete) && total.Components > 1 && attempts[target].Deletes < DeleteAttempts)
        .OrderBy(target => attempts[target].Deletes);

    /// <summary>All pairs, by what merging them could gain for each item of the smaller (eq. 4.10), best first.</summary>
    private (int First, int Second, double Score)[] ScorePairs(Summary total)
    {
        double[] evidences = model.Evidences(total);
        (int First, int Second, double Score)[] pairs =
            [.. from second in Enumerable.Range(
                0, total.Components) from first in Enumerable.Range(0, second) select (first, second, 0.0)];
        Workers.ForRows(pairs.Length, 64L * total.Table.Columns, pairs, (all, place) =>
        {
            (int first, int second, _) = all[place];
            double[] together = Summary.Sum(total.Table[first], total.Table[second]);
            double gain = model.Family.LogEvidence(together) - evidences[first] - evidences[second];
            double smaller = Math.Min(total.Counts[first], total.Counts[second]);
            all[place].Score = (gain + model.MergeAllowance(total, first, second)) / (1 + Math.Max(0, smaller));
        });
        return [.. pairs.OrderByDescending(pair => pair.Score)];
    }

    private Move? Birth(int target, int size, IMovableAssignment assignment, int batches, RandomStream random)
    {
        Pool pool = assignment.Pool([target], least: 0.1);
        if (pool.Items.Count < 2)
        {
            return null;
        }

        pool = pool with { Items = pool.Items.Select([.. Enumerable.Range(0, Math.Min(MostItemsInBirth, pool.Items.Count))]) };
        Summary proposed = Refine(model.Start(pool.Items, Math.Min(size, pool.Items.Count), random), pool, BirthRounds);
        int[] used = [.. proposed.BySize.Where(component => proposed.Counts[component] >= 0.5)];
        return used.Length < 2 ? null : new Move(Moves.Birth, [target], model, proposed.Select(used), batches);
    }

    // The target goes to those that share its items, and to the one that is most like it.
    private Move Delete(
        int target, Summary total, (int First, int Second, double)[] pairs, IMovableAssignment assignment, int batches)
    {
        double[] overlap = assignment.Overlap(target);
        (int first, int second, _) = pairs.First(pair => pair.First == target || pair.Second == target);
        overlap[target] = 0;
        overlap[first + second - target] += (overlap.Sum() / MostAbsorbing) + 1e-9;
        int[] absorbing = [.. Enumerable.Range(0, overlap.Length).Where(other => overlap[other] > 0.01 * overlap.Max())
            .OrderByDescending(other => overlap[other]).Take(MostAbsorbing)];
        Summary proposed = total.Select(absorbing);

        // Without rounds to sort them out, the target's statistics would blur the others.
        for (int place = 0; model.DeleteRounds > 0 && place < absorbing.Length; place++)
        {
            proposed.Absorb(place, total, target, overlap[absorbing[place]] / absorbing.Sum(other => overlap[other]));
        }

        int[] sources = [target, .. absorbing];
        if (model.DeleteRounds > 0 && assignment.Pool(sources, least: 1e-3) is { Items.Count: > 0 } pool)
        {
            proposed = Refine(proposed, pool, absorbing.Length == 1 ? 0 : model.DeleteRounds);
        }

        return new Move(Moves.Delete, sources, model, proposed, batches);
    }

    private Summary Refine(Summary proposed, Pool pool, int rounds)
    {
        var memory = new Arena<double>();
        double last = double.NegativeInfinity;
        for (int round = 0; round < rounds; round++)
        {
            memory.Reset();
            IAssignment assignment = model.FitRestricted(proposed, memory)(pool, memory);
            proposed.Clear();
            assignment.AddTo(proposed);
            (round, last) = (Math.Abs(assignment.Bound - last) < 0.01 ? rounds : round, assignment.Bound);
        }

        return proposed;
    }
}
