using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// One pass of a chain over many sequences, in batches on all threads. A long sequence is cut into pieces, which then
/// batch like short ones, in memory that does not grow with the length. A <see cref="Sweep"/> each way finds the exact belief
/// at each cut.
/// </summary>
/// <param name="chain">The model.</param>
/// <param name="data">The data.</param>
/// <param name="items">Which sequences to use; none is empty.</param>
/// <param name="idle">Workspaces to reuse.</param>
/// <param name="cancellation">Checked before each batch.</param>
internal sealed class ChainPass(
    Chain chain, Observations data, int[] items, ConcurrentStack<PieceBatch> idle, CancellationToken cancellation = default)
{
    private const int MostPiecesInBatch = 24;
    private const int MostElementsInBatch = 2 << 20;

    // With more states than this, lanes that are nearly all empty are slower than a product.
    private const int StatesForEmptyLanes = 24;

    private readonly Cutting cutting = new(chain, data, items);

    /// <summary>Takes the results of a piece, given its row in them and its number.</summary>
    private delegate void Reader(IPieceResults results, int row, int number);

    /// <summary>What one thread holds.</summary>
    public static MemoryDemand Demand(double width) =>
        MemoryDemand.Doubles(Math.Max(1025, MostElementsInBatch / width), width, 8);

    /// <summary>Each sequence's log-likelihood, by its place among the items.</summary>
    public double[] LogLikelihoods()
    {
        double[] totals = new double[items.Length];
        if (cutting.Stretches.Length > 0)
        {
            Sweep pasts = SweepOf(1);
            pasts.Guess(pasts.Window());
            pasts.Settle();
            pasts.AddTo(totals);
        }

        int[] whole = cutting.Whole;
        Run(new(whole.Length, number => cutting.PieceOf(whole[number]), 1, (results, row, number) =>
            totals[whole[number]] = results.LogLikelihood(row)));
        return totals;
    }

    /// <summary>The same, handing all posteriors to the sinks. Which sink gets what does not depend on the threads.</summary>
    public double[] Smooth(IReadOnlyList<IPosteriorSink> sinks)
    {
        double[] totals = new double[items.Length];
        (int[] whole, Cutting.Stretch[] stretches) = (cutting.Whole, cutting.Stretches);
        void ReadWhole(IPieceResults results, int row, int number) => totals[whole[number]] = results.LogLikelihood(row);
        if (stretches.Length == 0)
        {
            Run(new(whole.Length, number => cutting.PieceOf(whole[number]), 1, ReadWhole, sinks));
            return totals;
        }

        (Sweep pasts, Sweep futures) = (SweepOf(1), SweepOf(-1));
        int window = pasts.Window();
        pasts.Guess(window);
        futures.Guess(window);

        // Smoothing runs through each piece both ways, so it can check the guesses itself, if its work can be taken back.
        bool trusts = chain.Lanes is { AllowsAll: true } && window < Sweep.LongestWindow && sinks.All(sink => sink.CanClear);
        if (!trusts)
        {
            pasts.Settle();
            futures.Settle();
        }

        Piece PieceOf(int number) => number - whole.Length is >= 0 and int cut
            ? new(stretches[cut].First, stretches[cut].Length, pasts.Entries[cut], futures.Entries[cut], !stretches[cut].Closes)
            : cutting.PieceOf(whole[number]);
        void Read(IPieceResults results, int row, int number)
        {
            if (number < whole.Length)
            {
                ReadWhole(results, row, number);
            }
            else if (trusts && results is LaneBatch lanes)
            {
                (pasts.Outcomes[number - whole.Length], futures.Outcomes[number - whole.Length]) = lanes.Sweeps(row);
            }
        }

        var job = new Job(whole.Length + stretches.Length, PieceOf, 1, Read, sinks);
        Run(job);
        if (trusts)
        {
            (double[][] entries, double[][] exits) = ([.. pasts.Entries], [.. futures.Entries]);
            pasts.Settle();
            futures.Settle();
            trusts = false;
            Run(job, isStale: number => number - whole.Length is >= 0 and int cut
                && (entries[cut] != pasts.Entries[cut] || exits[cut] != futures.Entries[cut]));
        }

        pasts.AddTo(totals);
        return totals;
    }

    private Sweep SweepOf(int direction) => new(cutting, direction, pieces =>
    {
        var outcomes = new Outcome[pieces.Length];
        Run(new(pieces.Length, number => pieces[number], direction, (results, row, number) =>
            outcomes[number] = results.Outcome(row)));
        return outcomes;
    });

    /// <summary>Runs pieces in batches of similar length.</summary>
    /// <param name="job">The pieces.</param>
    /// <param name="isStale">If given, only the sinks that had such a piece are cleared and given all of theirs again.</param>
    private void Run(Job job, Func<int, bool>? isStale = null)
    {
        (int[] order, int[] lengths) = Cutting.LongestFirst(job.Count, job.PieceOf);
        List<int> starts = [0];
        while (starts[^1] < order.Length)
        {
            int fitting = chain.Lanes is null ? Fitting(lengths[order[starts[^1]]]) : LaneSteps.Width;
            starts.Add(Math.Min(order.Length, starts[^1] + fitting));
        }

        int batches = starts.Count - 1;
        int tasks = Math.Min(batches, job.Sinks?.Count ?? (32 * Workers.Count));

        // Lanes take neighbouring batches, which lie together in memory, where all are of about one length.
        bool isEven = batches > 0 && chain.Lanes is not null && 4 * lengths[order[^1]] > 3 * lengths[order[0]];
        IEnumerable<ArraySegment<int>> BatchesOf(int task)
        {
            (int first, int end, int step) = isEven
                ? ((int)((long)batches * task / tasks), (int)((long)batches * (task + 1) / tasks), 1)
                : (task, batches, tasks);
            for (int index = first; index < end; index += step)
            {
                yield return new(order, starts[index], starts[index + 1] - starts[index]);
            }
        }

        Workers.For(tasks, 0, (_, task) =>
        {
            if (isStale is not null)
            {
                if (!BatchesOf(task).Any(numbers => numbers.Any(isStale)))
                {
                    return;
                }

                job.Sinks![task].Clear();
            }

            PieceBatch batch = idle.TryPop(out PieceBatch? spare) ? spare : new();
            var pieces = new Piece[MostPiecesInBatch];
            foreach (ArraySegment<int> numbers in BatchesOf(task))
            {
                cancellation.ThrowIfCancellationRequested();
                ReadOnlySpan<int> left = chain.Lanes is null ? numbers : RunInLanes(job, batch.Lanes, numbers, pieces, task);
                RunInRows(job, batch, left, pieces, task);
            }

            idle.Push(batch);
        });
    }

    private int Fitting(int length) => (int)Math.Clamp(MostElementsInBatch / ((long)length * chain.Width), 1, MostPiecesInBatch);

    /// <summary>Returns the pieces that are left to do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<int> RunInLanes(Job job, LaneBatch lanes, ReadOnlySpan<int> numbers, Piece[] pieces, int task)
    {
        int steps = 0;
        for (int row = 0; row < numbers.Length; row++)
        {
            pieces[row] = job.PieceOf(numbers[row]);
            steps += pieces[row].Length;
        }

        if (chain.States > StatesForEmptyLanes && steps <= 2 * pieces[0].Length)
        {
            return numbers;
        }

        lanes.Run(chain, data, pieces.AsMemory(0, numbers.Length), job.Direction, keepSteps: job.Sinks is not null);
        if (job.Sinks is not null)
        {
            lanes.Smooth(job.Sinks[task]);
        }

        List<int>? doubtful = null;
        for (int row = 0; row < numbers.Length; row++)
        {
            if (lanes.IsDoubtful(row))
            {
                (doubtful ??= []).Add(numbers[row]);
            }
            else
            {
                job.Read(lanes, row, numbers[row]);
            }
        }

        return doubtful?.ToArray();
    }

    private void RunInRows(Job job, PieceBatch batch, ReadOnlySpan<int> numbers, Piece[] pieces, int task)
    {
        while (!numbers.IsEmpty)
        {
            int count = Math.Min(numbers.Length, Fitting(job.PieceOf(numbers[0]).Length));
            for (int row = 0; row < count; row++)
            {
                pieces[row] = job.PieceOf(numbers[row]);
            }

            batch.Run(chain, data, pieces.AsMemory(0, count), job.Direction, keepSteps: job.Sinks is not null);
            for (int row = 0; row < count; row++)
            {
                job.Read(batch, row, numbers[row]);
            }

            if (job.Sinks is not null)
            {
                batch.Smooth(job.Sinks[task]);
            }

            numbers = numbers[count..];
        }
    }

    /// <summary>Some numbered pieces, which are smoothed if there are sinks.</summary>
    private sealed record Job(
        int Count, Func<int, Piece> PieceOf, int Direction, Reader Read, IReadOnlyList<IPosteriorSink>? Sinks = null);
}
