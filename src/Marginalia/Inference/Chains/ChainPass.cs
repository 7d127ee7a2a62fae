using System.Collections.Concurrent;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// One pass of a chain over many sequences, in batches on all threads. A long sequence is cut into pieces, which then
/// batch like short ones, in memory that does not grow with the length. That needs the exact belief at each cut. Most
/// chains forget their past, so it is guessed from the steps just before the cut and checked against the piece that
/// ends there; a piece whose guess was wrong is run again from the true belief.
/// </summary>
/// <param name="chain">The model.</param>
/// <param name="data">The data.</param>
/// <param name="items">Which sequences to use; none is empty.</param>
/// <param name="idle">Workspaces to reuse.</param>
/// <param name="cancellation">Checked before each batch.</param>
internal sealed class ChainPass(
    Chain chain, Observations data, int[] items, ConcurrentStack<PieceBatch> idle, CancellationToken cancellation = default)
{
    private const int StepsToForget = 128;
    private const int MostPiecesInBatch = 24;
    private const int MostElementsInBatch = 2 << 20;

    // Two beliefs agree if no node's probability differs by a larger share than this.
    private const double Agreement = 1e-11;

    private int PieceLength => Math.Clamp((1 << 17) / chain.Width, 256, 1024);

    /// <summary>What one thread holds.</summary>
    public static MemoryDemand Demand(double width) =>
        MemoryDemand.Doubles(Math.Max(1025, MostElementsInBatch / width), width, 8);

    /// <summary>Each sequence's log-likelihood, by its place among the items.</summary>
    public double[] LogLikelihoods()
    {
        double[] totals = new double[items.Length];
        Sweep(1, totals);
        (Piece Piece, int Place)[] whole = [.. Whole()];
        Run([.. whole.Select(entry => entry.Piece)], 1, null, (batch, row, piece) =>
            totals[whole[piece].Place] = batch.LogLikelihood(row));
        return totals;
    }

    /// <summary>The same, handing all posteriors to the sinks. Which sink gets what does not depend on the threads.</summary>
    public double[] Smooth(IReadOnlyList<IPosteriorSink> sinks)
    {
        double[] totals = new double[items.Length];
        Dictionary<int, double[]> pasts = Sweep(1, totals);
        Dictionary<int, double[]> futures = Sweep(-1, new double[items.Length]);
        List<(Piece Piece, int Place)> all = [.. Whole()];
        foreach (int[] cuts in items.Where(IsLong).Select(Cuts))
        {
            for (int cut = 0; cut + 1 < cuts.Length; cut++)
            {
                (int first, int last) = (cuts[cut], cuts[cut + 1]);
                bool shares = cut + 2 < cuts.Length;
                all.Add((new Piece(first, last - first + 1, pasts[first], futures[last], shares), -1));
            }
        }

        Run([.. all.Select(entry => entry.Piece)], 1, sinks, (batch, row, piece) =>
        {
            if (all[piece].Place >= 0)
            {
                totals[all[piece].Place] = batch.LogLikelihood(row);
            }
        });
        return totals;
    }

    private static bool Agree(double[] guess, double[] truth) =>
        guess.Zip(truth).All(pair => pair.First == pair.Second || Math.Abs(pair.First - pair.Second) <= Agreement);

    private bool IsLong(int item) => data.Length(item) > 4 * PieceLength;

    private IEnumerable<(Piece Piece, int Place)> Whole() => items
        .Select((item, place) => (new Piece(data.Offsets[item], data.Length(item), chain.LogStart, chain.LogFinal), place))
        .Where(entry => !IsLong(items[entry.place]));

    /// <summary>The steps at which a long sequence's pieces meet, with its first and last.</summary>
    private int[] Cuts(int item)
    {
        long gaps = data.Length(item) - 1;
        int pieces = Workers.Pieces((int)gaps, PieceLength);
        return [.. Enumerable.Range(0, pieces + 1).Select(cut => data.Offsets[item] + (int)(gaps * cut / pieces))];
    }

    /// <summary>
    /// Runs through the long sequences one way. Gives, for the step of each cut, the weight of each node from all the steps
    /// on the side that the sweep comes from.
    /// </summary>
    private Dictionary<int, double[]> Sweep(int direction, double[] totals)
    {
        double[] ones = new double[chain.Width];
        (double[] opening, double[]? closing) = direction > 0 ? (chain.LogStart, chain.LogFinal) : (chain.LogFinal ?? ones, null);
        List<(Piece Piece, int Place, bool Opens)> all = [];
        foreach (int place in Enumerable.Range(0, items.Length).Where(place => IsLong(items[place])))
        {
            int[] cuts = [.. Cuts(items[place]).OrderBy(step => step * direction)];
            for (int cut = 0; cut + 1 < cuts.Length; cut++)
            {
                bool shares = cut + 2 < cuts.Length;
                int length = Math.Abs(cuts[cut + 1] - cuts[cut]) + 1;
                all.Add((new Piece(cuts[cut], length, opening, shares ? null : closing, shares), place, cut == 0));
            }
        }

        Piece[] pieces = [.. all.Select(entry => entry.Piece)];
        int[] guessed = [.. Enumerable.Range(0, pieces.Length).Where(piece => !all[piece].Opens)];
        Piece[] windows = [.. guessed.Select(piece =>
            new Piece(pieces[piece].First - (direction * StepsToForget), StepsToForget + 1, ones, null, SharesLast: true))];
        Run(windows, direction, null, (batch, row, window) =>
            pieces[guessed[window]] = pieces[guessed[window]] with { LogEntry = batch.Outcome(row).LogBelief });

        // A second round, from the beliefs that whole pieces gave, settles chains that forget slowly.
        var outcomes = new (double LogLikelihood, double[] LogBelief)[pieces.Length];
        void Redo(int[] chosen) =>
            Run([.. chosen.Select(piece => pieces[piece])], direction, null, (batch, row, place) =>
                outcomes[chosen[place]] = batch.Outcome(row));
        bool Correct(int piece)
        {
            bool wrong = !Agree(pieces[piece].LogEntry, outcomes[piece - 1].LogBelief);
            pieces[piece] = wrong ? pieces[piece] with { LogEntry = outcomes[piece - 1].LogBelief } : pieces[piece];
            return wrong;
        }

        Redo([.. Enumerable.Range(0, pieces.Length)]);
        Redo([.. guessed.Where(Correct)]);
        foreach (int piece in guessed.Where(Correct))
        {
            Redo([piece]);
        }

        for (int piece = 0; piece < pieces.Length; piece++)
        {
            totals[all[piece].Place] += outcomes[piece].LogLikelihood;
        }

        return pieces.ToDictionary(piece => piece.First, piece => piece.LogEntry);
    }

    /// <summary>Runs pieces in batches of similar length, and calls <c>read(batch, row in it, piece's number)</c>.</summary>
    private void Run(Piece[] pieces, int direction, IReadOnlyList<IPosteriorSink>? sinks, Action<PieceBatch, int, int> read)
    {
        int[] order = [.. Enumerable.Range(0, pieces.Length).OrderByDescending(piece => pieces[piece].Length)];
        Piece[] sorted = Array.ConvertAll(order, piece => pieces[piece]);
        List<Range> batches = [];
        for (int first = 0; first < sorted.Length; first = batches[^1].End.Value)
        {
            long fitting = MostElementsInBatch / ((long)sorted[first].Length * chain.Width);
            batches.Add(first..Math.Min(sorted.Length, first + (int)Math.Clamp(fitting, 1, MostPiecesInBatch)));
        }

        int lanes = Math.Min(batches.Count, sinks?.Count ?? int.MaxValue);
        Workers.For(lanes, 0, (_, lane) =>
        {
            PieceBatch batch = idle.TryPop(out PieceBatch? spare) ? spare : new();
            for (int index = lane; index < batches.Count; index += lanes)
            {
                cancellation.ThrowIfCancellationRequested();
                (int first, int count) = batches[index].GetOffsetAndLength(sorted.Length);
                batch.Run(chain, data, sorted.AsMemory(first, count), direction, keepSteps: sinks is not null);
                for (int row = 0; row < count; row++)
                {
                    read(batch, row, order[first + row]);
                }

                if (sinks is not null)
                {
                    batch.Smooth(sinks[lane]);
                }
            }

            idle.Push(batch);
        });
    }
}
