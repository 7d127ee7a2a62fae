using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// The Viterbi paths of a chain that has <see cref="Chain.Lanes"/>, on all threads. Long sequences are cut as in a
/// <see cref="ChainPass"/>. A piece cannot know in which state its path ends, so it keeps the few steps that depend on that.
/// </summary>
/// <param name="chain">The model.</param>
/// <param name="data">The data.</param>
/// <param name="items">Which sequences to use; none is empty.</param>
/// <param name="cancellation">Checked before each batch.</param>
internal sealed class BestPathPass(Chain chain, Observations data, int[] items, CancellationToken cancellation = default)
{
    private readonly ConcurrentStack<LanePaths> idle = [];
    private readonly Cutting cutting = new(chain, data, items);
    private readonly int[][] paths = new int[items.Length][];

    /// <summary>Each sequence's path, by its place among the items. An impossible one has -1s.</summary>
    public int[][] Paths()
    {
        int[] whole = cutting.Whole;
        ArraySegment<int> NewPath(int number) => paths[whole[number]] = new int[data.Length(items[whole[number]])];
        Trace(whole.Length, number => cutting.PieceOf(whole[number]), NewPath, (lanes, lane, number) =>
        {
            if (!double.IsFinite(lanes.LogWeight(lane)))
            {
                Array.Fill(paths[whole[number]], -1);
            }
        });
        if (cutting.Stretches.Length > 0)
        {
            TraceLong();
        }

        return paths;
    }

    private void TraceLong()
    {
        Cutting.Stretch[] stretches = cutting.Stretches;
        foreach (Cutting.Stretch stretch in stretches)
        {
            paths[stretch.Place] ??= GC.AllocateUninitializedArray<int>(data.Length(items[stretch.Place]));
        }

        // Sums of logarithms are rounded in proportion to their size.
        var sweep = new Sweep(cutting, 1, Outcomes) { Rounding = 1e-13 };
        byte[][] tails = new byte[stretches.Length][];
        sweep.Guess(sweep.Window());
        sweep.Settle(chosen =>
        {
            ArraySegment<int> ChosenPath(int place) => PathOf(stretches[chosen[place]]);
            Trace(chosen.Length, place => sweep.PieceOf(chosen[place]), ChosenPath, (lanes, lane, place) =>
            {
                sweep.Outcomes[chosen[place]] = lanes.Outcome(lane);
                tails[chosen[place]] = stretches[chosen[place]].Closes ? [] : lanes.Tail(lane);
            });
        });
        bool isPossible = true;
        for (int number = stretches.Length - 1; number >= 0; number--)
        {
            isPossible = stretches[number].Closes ? double.IsFinite(sweep.Outcomes[number]!.LogWeight) : isPossible;
            if (isPossible)
            {
                Join(PathOf(stretches[number]), tails[number]);
            }
            else
            {
                PathOf(stretches[number]).AsSpan().Fill(-1);
            }
        }
    }

    /// <summary>Leads a piece's path to the state in which the next one begins.</summary>
    private void Join(Span<int> path, byte[] tail)
    {
        for (int step = path.Length - 2, place = path[^1]; place < tail.Length; step--, place += chain.States)
        {
            path[step] = tail[place];
        }
    }

    private ArraySegment<int> PathOf(Cutting.Stretch stretch) =>
        new(paths[stretch.Place], stretch.First - data.Offsets[items[stretch.Place]], stretch.Length);

    private Outcome[] Outcomes(Piece[] pieces)
    {
        var outcomes = new Outcome[pieces.Length];
        Trace(pieces.Length, place => pieces[place], null, (lanes, lane, place) => outcomes[place] = lanes.Outcome(lane));
        return outcomes;
    }

    /// <summary>Runs pieces in batches of similar length, and calls <c>read(batch, lane, piece's number)</c>.</summary>
    private void Trace(
        int count, Func<int, Piece> pieceOf, Func<int, ArraySegment<int>>? pathOf, Action<LanePaths, int, int> read)
    {
        (int[] order, _) = Cutting.LongestFirst(count, pieceOf);
        int batches = Workers.Pieces(count, LaneSteps.Width);
        int tasks = Math.Min(batches, 32 * Workers.Count);
        Workers.For(tasks, 0, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (_, task) =>
        {
            LanePaths lanes = idle.TryPop(out LanePaths? spare) ? spare : new(chain, data);
            var pieces = new Piece[LaneSteps.Width];
            var targets = new ArraySegment<int>[LaneSteps.Width];
            for (int batch = (int)((long)batches * task / tasks); batch < (long)batches * (task + 1) / tasks; batch++)
            {
                cancellation.ThrowIfCancellationRequested();
                int first = batch * LaneSteps.Width;
                int used = Math.Min(LaneSteps.Width, count - first);
                for (int lane = 0; lane < used; lane++)
                {
                    pieces[lane] = pieceOf(order[first + lane]);
                    targets[lane] = pathOf?.Invoke(order[first + lane]) ?? default;
                }

                lanes.Run(pieces.AsMemory(0, used));
                if (pathOf is not null)
                {
                    lanes.WritePaths(targets);
                }

                for (int lane = 0; lane < used; lane++)
                {
                    read(lanes, lane, order[first + lane]);
                }
            }

            idle.Push(lanes);
        });
    }
}
