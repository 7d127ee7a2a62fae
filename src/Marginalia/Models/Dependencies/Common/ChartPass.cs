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

    private readonly EisnerChart[] charts = [.. Enumerable.Range(0, Wave).Select(_ => new EisnerChart())];
    private readonly double[] logTotals = new double[Wave];

    public static MemoryDemand Demand(DependencyOrder order, int longest) => Wave * EisnerChart.Demand(order, longest);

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
        ReadOnlyMemory<TaggedSentence> batch, ChartVisit weigh, Action<int, ITreeDistribution> ask,
        CancellationToken cancellation)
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
