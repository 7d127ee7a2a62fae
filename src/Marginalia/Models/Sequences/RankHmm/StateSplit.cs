using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Grows an HMM by dividing its states' counts among copies of them.</summary>
internal sealed class StateSplit
{
    // Copies take log-normal shares with this deviation, which breaks their symmetry.
    private const double Noise = 0.5;
    private const int NoiseValues = 4096;

    private readonly int[] copies;
    private readonly int[] originals;

    /// <summary>Plans <paramref name="size"/> states. A state's copies grow with the square root of its count.</summary>
    public StateSplit(Matrix<float> emissionCounts, int size)
    {
        float[] totals = new float[emissionCounts.Columns];
        emissionCounts.AddRowsTo(totals);
        copies = [.. totals.Select(_ => 1)];
        originals = [.. Enumerable.Range(0, size)];
        var heaviest = new PriorityQueue<int, (double, int)>(totals.Select((total, q) => (q, (-Math.Sqrt(total), q))));
        for (int state = totals.Length; state < size; state++)
        {
            int original = originals[state] = heaviest.Dequeue();
            heaviest.Enqueue(original, (-Math.Sqrt(totals[original]) / ++copies[original], original));
        }
    }

    /// <summary>Splits the counts in place.</summary>
    public void Apply(ChainCounts counts, RandomStream random)
    {
        counts.Size = originals.Length;
        Matrix<float> rows = counts.Transitions.SliceRows(1, originals.Length);
        for (int state = originals.Length - 1; state >= 0; state--)
        {
            // Going backward, an original's row is divided only after its copies have read it.
            rows[originals[state]].CopyTo(rows[state]);
            rows.SliceRows(state, 1).Scale(1f / copies[originals[state]]);
        }

        float[] noise = [.. Enumerable.Range(0, NoiseValues).Select(_ => (float)Math.Exp(Noise * random.NextNormal()))];
        ShareColumns(counts.Emissions, noise, random.Fork("emissions"));
        ShareColumns(counts.Transitions, noise, random.Fork("transitions"));
    }

    private void ShareColumns(Matrix<float> table, float[] noise, RandomStream random) =>
        Workers.ForRows(table.Rows, 16L * table.Columns, (split: this, table, noise, random), static (job, row) =>
            job.split.Share(job.table[row], job.noise, job.random.Fork(row)));

    private void Share(Span<float> row, float[] noise, RandomStream random)
    {
        float[] counts = row[..copies.Length].ToArray();
        float[] sums = new float[copies.Length];
        for (int state = 0; state < row.Length; state++)
        {
            row[state] = noise[random.Next(NoiseValues)];
            sums[originals[state]] += row[state];
        }

        for (int state = 0; state < row.Length; state++)
        {
            row[state] *= counts[originals[state]] / sums[originals[state]];
        }
    }
}
