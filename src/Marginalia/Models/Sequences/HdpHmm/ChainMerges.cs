using Marginalia.Inference.Chains;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Merges of states (Hughes 2016, §6.5.1). Pairs are screened by all of the bound but the entropy. One pass then finds what
/// each would lose of that, and pairs that share no state are accepted for as long as the whole data's bound rises.
/// </summary>
internal sealed class ChainMerges(ChainComponents model, int[][] batches)
{
    // The screen leaves out the sticks' own terms, which a merge improves by a few nats at most.
    private const double Allowance = 10;

    /// <summary>Returns how many merges were made.</summary>
    public int Run(Memo memo)
    {
        (int First, int Second)[] pairs = Screen(memo.Total);
        if (pairs.Length == 0)
        {
            return 0;
        }

        double[][] losses = Refresh(memo, pairs);
        double best = model.Objective(memo.Total);
        List<int> accepted = [];
        Summary Merged(Summary summary, IEnumerable<int> within)
        {
            Summary merged = Merge(summary, [.. accepted.Select(place => pairs[place])]);
            merged.Local -= within.Sum(batch => accepted.Select((place, earlier) => losses[batch][place]
                + accepted.Take(earlier)
                .Sum(other => MergeLosses.MostSharedLoss(memo.Caches[batch].Pairs, pairs[place], pairs[other]))).Sum());
            return merged;
        }

        double[] gains = Gains(memo.Total, pairs);
        double Promise(int place) => gains[place] - losses.Sum(batch => batch[place]);
        foreach (int place in
            Enumerable.Range(0, pairs.Length).Where(place => Promise(place) > -Allowance).OrderByDescending(Promise))
        {
            if (accepted.All(other => !Share(pairs[place], pairs[other])))
            {
                accepted.Add(place);
                double bound = model.Objective(Merged(memo.Total, Enumerable.Range(0, batches.Length)));
                if (bound > best)
                {
                    best = bound;
                }
                else
                {
                    accepted.Remove(place);
                }
            }
        }

        memo.Replace([.. memo.Caches.Select((cache, batch) => Merged(cache, [batch]))]);
        return accepted.Count;
    }

    /// <summary>A summary in which the second state of each pair has joined the first. Its entropy is left as it was.</summary>
    public static Summary Merge(Summary summary, (int First, int Second)[] pairs)
    {
        int[] kept = [.. Enumerable.Range(0, summary.Components).Except(pairs.Select(pair => pair.Second))];
        int[] places = [.. Enumerable.Range(0, summary.Components).Select(state => Array.IndexOf(kept, state))];
        Array.ForEach(pairs, pair => places[pair.Second] = places[pair.First]);
        return summary.Renumber(places, kept.Length);
    }

    private static bool Share((int First, int Second) one, (int First, int Second) other) =>
        one.First == other.First || one.First == other.Second || one.Second == other.First || one.Second == other.Second;

    /// <summary>The few best partners of each state.</summary>
    private (int First, int Second)[] Screen(Summary total)
    {
        const int Partners = 3;
        (int First, int Second)[] all =
        [
            .. from second in Enumerable.Range(0, total.Components)
               from first in Enumerable.Range(0, second)
               select (first, second),
        ];
        (int First, int Second)[] ranked = [.. all.Zip(Gains(total, all)).Where(pair => pair.Second > -Allowance)
            .OrderByDescending(pair => pair.Second).Select(pair => pair.First)];
        return [.. Enumerable.Range(0, total.Components)
            .SelectMany(state => ranked.Where(pair => pair.First == state || pair.Second == state).Take(Partners)).Distinct()];
    }

    /// <summary>What each merge adds to the evidence of the emissions, and of the moves at the present shared weights.</summary>
    private double[] Gains(Summary total, (int First, int Second)[] pairs)
    {
        double[] evidences = model.Evidences(total);
        Matrix<double> moves = StateCounts.MovesOf(total);
        MovePrior prior = model.Transitions.Prior(moves);
        double[] gains = new double[pairs.Length];
        Workers.ForRows(pairs.Length, 64L * (total.Table.Columns + total.Components), gains, (results, place) =>
        {
            (int first, int second) = pairs[place];
            results[place] = model.Family.Fit(Summary.Sum(total.Table[first], total.Table[second])).LogEvidence
                - evidences[first] - evidences[second] + GainInMoves(moves, prior, first, second);
        });
        return gains;
    }

    private static double GainInMoves(Matrix<double> moves, MovePrior prior, int first, int second)
    {
        static double Rising(double start, double count) => count > 1e-9 ? Gammas.Log(start + count) - Gammas.Log(start) : 0;
        double Cell(int from, int to) => Rising(prior.Pseudo[from, to], moves[from, to]);

        (double fromFirst, double fromSecond) = (moves[first].ToArray().Sum(), moves[second].ToArray().Sum());
        double within = moves[first, first] + moves[first, second] + moves[second, first] + moves[second, second];
        double gain = Rising(prior.Totals[first], fromFirst)
            + Rising(prior.Totals[first], fromSecond) - Rising(prior.Totals[first], fromFirst + fromSecond)
            + Rising(prior.Pseudo[first, first] + prior.Pseudo[first, second], within)
            - Cell(first, first) - Cell(first, second) - Cell(second, first) - Cell(second, second);
        foreach (int other in Enumerable.Range(0, moves.Rows).Where(other => other != first && other != second))
        {
            gain += Rising(prior.Pseudo[other, first] + prior.Pseudo[other, second], moves[other, first] + moves[other, second])
                - Cell(other, first) - Cell(other, second);
            gain += other == moves.Columns ? 0
                : Rising(prior.Pseudo[first, other], moves[first, other] + moves[second, other]) - Cell(first, other)
                    - Cell(second, other);
        }

        return gain;
    }

    /// <summary>Assigns every batch again, and returns what each pair would lose in each.</summary>
    private double[][] Refresh(Memo memo, (int First, int Second)[] pairs)
    {
        var memory = new Arena<double>();
        Chain chain = model.Weigh(StateCounts.Of(memo.Total, memory), memory);
        Summary[] caches = Array.ConvertAll(memo.Caches, cache => cache.Empty());
        double[][] losses = new double[batches.Length][];
        for (int batch = 0; batch < batches.Length; batch++)
        {
            List<MergeLosses> lanes = [];
            MergeLosses NewLane()
            {
                lanes.Add(new MergeLosses(chain, pairs));
                return lanes[^1];
            }

            model.Infer(chain, batches[batch], NewLane).AddTo(caches[batch]);
            losses[batch] = [.. pairs.Select((_, place) => lanes.Sum(lane => lane.Losses[place]))];
        }

        memo.Replace(caches);
        return losses;
    }
}
