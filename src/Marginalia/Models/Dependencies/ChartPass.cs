using Marginalia.Inference.Dependencies;
using Marginalia.Numerics;

namespace Marginalia.Models.Dependencies;

/// <summary>Sets or reads the chart of the sentence at an index of a batch.</summary>
internal delegate void ChartVisit(EisnerChart chart, TaggedSentence sentence, int index);

/// <summary>Runs the charts of many sentences on all threads. Reusable.</summary>
internal sealed class ChartPass(DependencyOrder order)
{
    // The threads share a wave of charts, whose counts are then added in order, so sums do not depend on the threads.
    private const int Wave = 16;

    // What an arc weighs at the start if the starting tree lacks it. Trees that are not projective need some such arcs.
    private const double StrayArc = 1e-4;

    private readonly EisnerChart[] charts = [.. Enumerable.Range(0, Wave).Select(_ => new EisnerChart())];
    private readonly double[] logTotals = new double[Wave];

    public static MemoryDemand Demand(DependencyOrder order, int longest) => Wave * EisnerChart.Demand(order, longest);

    /// <summary>
    /// The weights from which learning starts: the sentence's starting tree if it has one, and otherwise the harmonic
    /// start of Klein and Manning (2004), in which an arc weighs one over its length and every root is alike.
    /// </summary>
    public static void WeighStart(EisnerChart chart, TaggedSentence sentence, int index)
    {
        int[]? heads = sentence.StartingHeads;
        for (int child = 0; child < sentence.Length; child++)
        {
            chart.Weights[EisnerChart.Root(child)] = heads is null || heads[child] < 0 ? 1 : StrayArc;
            for (int head = 0; head < sentence.Length; head++)
            {
                double harmonic = 1.0 / Math.Max(1, Math.Abs(head - child));
                chart.Scale(head, child, heads is null ? harmonic : heads[child] == head ? 1 : StrayArc);
            }
        }
    }

    /// <summary>Finds every sentence's expected counts, hands them over in order, and returns the sum of log Z.</summary>
    public double Expect(ReadOnlyMemory<TaggedSentence> batch, ChartVisit weigh, ChartVisit count)
    {
        double sum = 0;
        for (int first = 0; first < batch.Length; first += Wave)
        {
            int size = Math.Min(Wave, batch.Length - first);
            Workers.For(size, (pass: this, order, batch, first, weigh), static (job, slot) =>
            {
                (EisnerChart chart, TaggedSentence sentence) = (job.pass.charts[slot], job.batch.Span[job.first + slot]);
                sentence.Begin(chart, job.order);
                job.weigh(chart, sentence, job.first + slot);
                job.pass.logTotals[slot] = chart.Posteriors();
            });
            for (int slot = 0; slot < size; slot++)
            {
                count(charts[slot], batch.Span[first + slot], first + slot);
                sum += logTotals[slot];
            }
        }

        return sum;
    }

    /// <summary>Hands over every sentence's weighted chart, from any thread.</summary>
    public void Ask(
        ReadOnlyMemory<TaggedSentence> batch, ChartVisit weigh, Action<int, ITreeDistribution> ask, CancellationToken cancellation)
    {
        int lanes = Math.Min(Wave, Workers.Count);
        int taken = -1;
        void Run(int lane)
        {
            for (int index; (index = Interlocked.Increment(ref taken)) < batch.Length;)
            {
                cancellation.ThrowIfCancellationRequested();
                batch.Span[index].Begin(charts[lane], order);
                weigh(charts[lane], batch.Span[index], index);
                ask(index, charts[lane]);
            }
        }

        Workers.For(lanes, (Action<int>)Run, static (run, lane) => run(lane));
    }
}
