using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Births and deletes of states (Hughes 2016, §6.5.2 and §6.5.3). Each proposes a summary with other states, assigns some
/// batches again under it, and is accepted if that raises the whole data's bound.
/// </summary>
internal sealed class ChainRefits(ChainComponents model, int[][] batches)
{
    // A batch that has less of a state than this does not have it.
    private const double Absent = 1e-6;
    private const int MostRounds = 25;
    private const int Patience = 8;
    private const int MostCuts = 16;

    private readonly Arena<double> memory = new();

    /// <summary>Removes a state, and assigns again the batches that had it.</summary>
    public bool TryDelete(Memo memo, int target)
    {
        int states = memo.Total.Components;
        int[] places = [.. Enumerable.Range(0, states).Select(state => state == target ? -1 : state - (state > target ? 1 : 0))];
        return TryRefit(memo, places, memo.Total.Renumber(places, states - 1), Having(memo, target));
    }

    /// <summary>Cuts a random interval of one sequence in two where that fits best, and makes a new state of each part.</summary>
    public bool TryInterval(Memo memo, int batch, RandomStream random)
    {
        Observations data = model.Data;
        int item = batches[batch][random.Next(batches[batch].Length)];
        int length = Math.Min(data.Length(item), (int)(10 * Math.Pow(50, random.NextDouble())));
        int first = data.Offsets[item] + random.Next(data.Length(item) - length + 1);
        StateCounts best = Enumerable.Range(1, MostCuts).Select(place => length * place / MostCuts).Distinct()
            .Select(cut => Seed(first, length, cut)).MaxBy(seed => model.Emissions.LogEvidence(seed.Emissions))!;
        int states = memo.Total.Components;
        int[] places = [.. Enumerable.Range(0, states)];
        Summary proposed =
            memo.Total.Renumber(places, states + 2).Add(best.ToSummary().Renumber([states, states + 1], states + 2));

        // The new states are entered and left about once, to and from any other.
        for (int other = 0; other < states + 2; other++)
        {
            foreach (int born in (int[])[states, states + 1])
            {
                proposed.Pairs[other, born] += 1;
                proposed.Pairs[born, other] += 1;
                proposed.Allocation[born] = 1;
            }
        }

        return TryRefit(memo, places, proposed, [batch]);
    }

    /// <summary>
    /// Divides a state in two that move alike at first, and assigns again the batches that had it. This finds the states of
    /// chains that never stay long, for which an interval is no guide.
    /// </summary>
    public bool TrySplit(Memo memo, int target, int attempt, RandomStream random)
    {
        Summary total = memo.Total;
        int born = total.Components;
        int[] places = [.. Enumerable.Range(0, born)];
        Summary proposed = total.Renumber(places, born + 1);
        double[] shares = Divide(total, target, attempt, random, proposed.Table[target], proposed.Table[born]);
        (proposed.Counts[target], proposed.Counts[born]) = (shares[0] * total.Counts[target], shares[1] * total.Counts[target]);
        (proposed.Allocation[target], proposed.Allocation[born]) = (total.Allocation[target] / 2, total.Allocation[target] / 2);
        double noise = model.Emissions is WordPrior ? 0.8 : 0;
        void Halve(ref double kept, ref double moved)
        {
            moved = kept * (0.5 + (noise * (random.NextDouble() - 0.5)));
            kept -= moved;
        }

        Array.ForEach(places, from => Halve(ref proposed.Pairs[from, target], ref proposed.Pairs[from, born]));
        Array.ForEach([.. places, born], to => Halve(ref proposed.Pairs[target, to], ref proposed.Pairs[born, to]));
        return TryRefit(memo, places, proposed, Having(memo, target));
    }

    private static int[] Having(Memo memo, int state) =>
        [.. Enumerable.Range(0, memo.Caches.Length).Where(batch => memo.Caches[batch].Counts[state] > Absent)];

    /// <summary>Writes the statistics of two halves of a state, and returns their shares of it.</summary>
    private double[] Divide(Summary total, int target, int attempt, RandomStream random, Span<double> kept, Span<double> born)
    {
        if (model.Emissions is WordPrior)
        {
            for (int word = 0; word < kept.Length; word++)
            {
                born[word] = kept[word] * (0.02 + (0.96 * Math.Round(random.NextDouble())));
                kept[word] -= born[word];
            }

            double moved = System.Numerics.Tensors.TensorPrimitives.Sum<double>(born) / Math.Max(Absent, total.Counts[target]);
            return [1 - moved, moved];
        }

        Observations own = StepsOf(total, target, random);
        Matrix<double> halves = model.Emissions.First(own, 2, attempt, random);
        double[] sizes = halves[halves.Rows - 1].ToArray();
        halves.Scale(total.Counts[target] / sizes.Sum());
        EmissionPrior.Column(halves, 0).CopyTo(kept);
        EmissionPrior.Column(halves, 1).CopyTo(born);
        return [sizes[0] / sizes.Sum(), sizes[1] / sizes.Sum()];
    }

    /// <summary>The steps that a state explains, in runs, from a few batches. At least one step is returned.</summary>
    private Observations StepsOf(Summary total, int target, RandomStream random)
    {
        const int Enough = 2000;
        memory.Reset();
        Chain chain = model.Weigh(StateCounts.Of(total, memory), memory);
        System.Collections.Concurrent.ConcurrentBag<int> found = [];
        var collector = new PosteriorCollector((step, posterior) =>
        {
            if (posterior[target] > 0.3)
            {
                found.Add(step);
            }
        });
        int[][] order = [.. batches];
        random.Shuffle<int[]>(order);
        foreach (int[] items in order.TakeWhile(_ => found.Count < Enough))
        {
            model.Infer(chain, items, () => collector);
        }

        int[] steps = [.. found.Order().DefaultIfEmpty(0)];
        bool OpensRun(int place) => place == 0 || steps[place - 1] + 1 < steps[place];
        int[] starts = [.. Enumerable.Range(0, steps.Length).Where(OpensRun), steps.Length];
        return new Observations(starts) { Values = new ItemBatch(model.Data.Values).Select(steps).Values };
    }

    /// <summary>The counts of an interval whose steps before a cut are in one state, and the others in a second.</summary>
    private StateCounts Seed(int first, int length, int cut)
    {
        StateCounts seed = StateCounts.Zeros(2, model.Emissions.Features);
        model.Emissions.Add(
            new Steps(model.Data, Enumerable.Range(first, length).ToArray(), memory.Inner),
            Matrix.Of(length, 2, (step, state) => step < cut == (state == 0) ? 1 : 0),
            seed.Emissions);
        (seed.Moves[0, 0], seed.Moves[1, 1]) = (cut, length - cut);
        return seed;
    }

    /// <summary>Alternates local steps on some batches with global steps, and keeps the result if the bound has risen.</summary>
    /// <returns>Whether the number of states has changed.</returns>
    /// <param name="memo">The present summaries.</param>
    /// <param name="places">Each present state's number in the proposal, or -1.</param>
    /// <param name="proposed">The summary that gives the first parameters.</param>
    /// <param name="chosen">The batches.</param>
    private bool TryRefit(Memo memo, int[] places, Summary proposed, int[] chosen)
    {
        int fewestRounds = model.Emissions is WordPrior && proposed.Components > places.Length ? 4 : 1;
        double toBeat = model.Objective(memo.Total) + 1e-3;
        Summary[] caches = Array.ConvertAll(memo.Caches, cache => cache.Renumber(places, proposed.Components));
        (double last, double lastGain) = (double.NegativeInfinity, double.PositiveInfinity);
        for (int round = 0; round < MostRounds; round++)
        {
            memory.Reset();
            ILocalStep step = model.Fit(proposed, memory);
            foreach (int batch in chosen)
            {
                caches[batch].Clear();
                step.Summarise([new ItemBatch(batches[batch])], caches[batch], memory.Inner);
            }

            caches = WithoutEmptyStates(caches);
            proposed = caches.Aggregate(caches[0].Empty(), (sum, cache) => sum.Add(cache));
            double bound = model.Objective(proposed);
            if (bound > toBeat)
            {
                bool hasOtherStates = proposed.Components != memo.Total.Components;
                memo.Replace(caches);
                return hasOtherStates;
            }

            // Gains that grow mean that two like states are coming apart. Gains that shrink are taken to go on shrinking.
            double gain = bound - last;
            if (gain < 0.01 || (gain < lastGain && round >= fewestRounds && bound + (Patience * gain) < toBeat))
            {
                return false;
            }

            (last, lastGain) = (bound, gain);
        }

        return false;
    }

    private static Summary[] WithoutEmptyStates(Summary[] caches)
    {
        int states = caches[0].Components;
        int[] kept =
            [.. Enumerable.Range(0, states).Where(state => caches.Any(cache => cache.Counts[state] > Absent)).DefaultIfEmpty(0)];
        int[] places = [.. Enumerable.Range(0, states).Select(state => Array.IndexOf(kept, state))];
        return kept.Length == states ? caches : Array.ConvertAll(caches, cache => cache.Renumber(places, kept.Length));
    }
}
