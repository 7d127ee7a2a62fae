using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// What a table of counts would hold with more data: p(row, state) = Σ p(class) p(row | class) p(state | class), an aggregate
/// model (Saul and Pereira 1997) that EM fits a round at a time. Counts are flattened to c / (c + 1) first because, as in
/// Kneser and Ney (1995), the variety of what was seen predicts the unseen better than its frequency does.
/// </summary>
internal sealed class BackOff
{
    private const int Line = 16;
    private const int Lanes = 4;

    private readonly Arena<float> memory = new();
    private readonly float prior;
    private readonly float[] classShares;

    // The sums over the rows take a pass over all words, so they are kept until the next fit.
    private (float Evenness, float[] Sums)? rowSums;

    /// <param name="rowCounts">rows × classes, a multiple of 16: the flattened counts that each class explains.</param>
    /// <param name="stateCounts">states × classes: the same by state.</param>
    /// <param name="prior">The pseudo-counts with which a row or a state leans on the classes' shares.</param>
    /// <param name="rowWeight">How many times each row's events have been counted.</param>
    public BackOff(Matrix<float> rowCounts, Matrix<float> stateCounts, float prior, int rowWeight = 1)
    {
        (RowCounts, StateCounts, this.prior, RowWeight) = (rowCounts, stateCounts, prior, rowWeight);
        classShares = new float[Classes];
        ShareClasses();
    }

    public Matrix<float> RowCounts { get; }

    public Matrix<float> StateCounts { get; }

    public int RowWeight { get; }

    public int Classes => StateCounts.Columns;

    /// <summary>Writes p(class | row), and returns the row's flattened count.</summary>
    public float ClassesOfRow(int row, Span<float> shares) => Smooth(RowCounts[row], prior * RowWeight, shares);

    /// <summary>The same for a state.</summary>
    public float ClassesOfState(int state, Span<float> shares) => Smooth(StateCounts[state], prior, shares);

    /// <summary>For each class, the sum over the rows of p(class | row) · (count + evenness).</summary>
    public float[] SumOverRows(float evenness)
    {
        rowSums = rowSums?.Evenness == evenness ? rowSums : (evenness, SumOver(RowCounts, prior * RowWeight, evenness));
        return [.. rowSums!.Value.Sums];
    }

    /// <summary>The same over the states.</summary>
    public float[] SumOverStates(float evenness) => SumOver(StateCounts, prior, evenness);

    /// <summary>Rounds of EM on counts that stay as they are.</summary>
    public void Refit(FadingCounts counts, int rounds)
    {
        for (int round = 0; round < rounds; round++)
        {
            Follow(counts, kept: 0);
        }
    }

    /// <summary>One round, in which the old fit keeps a share. That remembers a rare word after its counts have faded.</summary>
    public void Follow(FadingCounts counts, float kept)
    {
        memory.Reset();
        Matrix<float> given = memory.Take(counts.States, Classes);
        Matrix<float> parts = memory.Take(Lanes * counts.States, Classes);
        Workers.ForRows(given.Rows, 2L * Classes, (fit: this, given), static (job, state) =>
            job.fit.ClassesOfState(state, job.given[state]));
        Workers.For(Lanes, (fit: this, counts, given, parts, kept), static (job, lane) => job.fit.RefitRows(
            job.counts, lane, job.given, job.parts.SliceRows(lane * job.given.Rows, job.given.Rows), job.kept));
        Workers.ForRows(given.Rows, Lanes * Classes, (total: StateCounts, parts, kept), static (job, state) =>
        {
            Span<float> total = job.total[state];
            Fade(total, job.kept);
            for (int lane = 0; lane < Lanes; lane++)
            {
                TensorPrimitives.Add(total, job.parts[(lane * job.total.Rows) + state], total);
            }
        });
        ShareClasses();
        rowSums = null;
    }

    /// <summary>The fit after the states are replaced by copies, and the classes too if there are to be more.</summary>
    /// <param name="copies">The new states.</param>
    /// <param name="rows">The origin of each new row.</param>
    /// <param name="classes">The new number of classes.</param>
    /// <param name="newPrior">As for the constructor.</param>
    public BackOff Divide(StateCopies copies, (int Row, float Share)[] rows, int classes, float newPrior)
    {
        Matrix<float> Divided(Matrix<float> counts, (int Row, float Share)[] origins, RandomStream random)
        {
            Matrix<float> divided = Matrix.Uninitialized<float>(origins.Length, classes);
            for (int row = 0; row < origins.Length; row++)
            {
                ReadOnlySpan<float> old = counts[origins[row].Row];
                Span<float> copy = divided[row];
                for (int place = 0; place < classes; place++)
                {
                    float share = classes == Classes ? 1 : copies.Noise(ref random) * Classes / classes;
                    copy[place] = old[place % Classes] * origins[row].Share * share;
                }
            }

            return divided;
        }

        return new(
            Divided(RowCounts, rows, copies.Random.Fork("rows")),
            Divided(StateCounts, copies.Origins, copies.Random.Fork("states")),
            newPrior);
    }

    // What has faded away is cleared before it can become a denormal.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Fade(Span<float> counts, float kept)
    {
        for (int first = 0; first < counts.Length; first += Line)
        {
            Vector512<float> faded = Vector512.Create<float>(counts[first..]) * kept;
            (faded & Vector512.GreaterThan(faded, Vector512.Create(1e-12f))).CopyTo(counts[first..]);
        }
    }

    private void ShareClasses()
    {
        Array.Fill(classShares, 1e-3f);
        StateCounts.AddRowsTo(classShares);
        TensorPrimitives.Divide(classShares, TensorPrimitives.Sum<float>(classShares), classShares);
    }

    // Short sums in single precision are added up in double, so that the distributions sum to one closely.
    private float[] SumOver(Matrix<float> counts, float pseudoCount, float evenness)
    {
        const int RowsAtOnce = 256;
        memory.Reset();
        Matrix<float> parts = memory.TakeZeros(Workers.Pieces(counts.Rows, RowsAtOnce), Classes);
        var work = (fit: this, counts, parts, pseudoCount, evenness);
        Workers.ForRows(parts.Rows, RowsAtOnce * Classes, work, static (job, part) =>
        {
            Span<float> shares = stackalloc float[job.parts.Columns];
            for (int row = part * RowsAtOnce; row < Math.Min(job.counts.Rows, (part + 1) * RowsAtOnce); row++)
            {
                float count = job.fit.Smooth(job.counts[row], job.pseudoCount, shares);
                TensorPrimitives.MultiplyAdd(shares, count + job.evenness, job.parts[part], job.parts[part]);
            }
        });
        return [.. Enumerable.Range(0, Classes).Select(column =>
            (float)Enumerable.Range(0, parts.Rows).Sum(part => (double)parts[part, column]))];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float Smooth(ReadOnlySpan<float> counts, float pseudoCount, Span<float> shares)
    {
        Vector512<float> sums = default;
        for (int first = 0; first < counts.Length; first += Line)
        {
            sums += Vector512.Create(counts[first..]);
        }

        float total = Vector512.Sum(sums);
        float scale = 1 / (total + pseudoCount);
        for (int first = 0; first < counts.Length; first += Line)
        {
            Vector512<float> pseudo = Vector512.Create<float>(classShares.AsSpan(first)) * pseudoCount;
            ((Vector512.Create(counts[first..]) + pseudo) * scale).CopyTo(shares[first..]);
        }

        return total;
    }

    // p(class | row, state) ∝ p(class | row) p(class | state) / p(class).
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RefitRows(FadingCounts counts, int lane, Matrix<float> given, Matrix<float> part, float kept)
    {
        part.Clear();
        Span<float> ratios = stackalloc float[Classes];
        ref float own = ref ratios[0];
        nuint classes = (nuint)Classes;
        for (int row = lane; row < counts.Rows; row += Lanes)
        {
            ReadOnlySpan<int> states = counts.ColumnsOf(row);
            ReadOnlySpan<float> values = counts.ValuesOf(row);
            if (!states.IsEmpty)
            {
                ClassesOfRow(row, ratios);
                TensorPrimitives.Divide(ratios, classShares, ratios);
            }

            Fade(RowCounts[row], kept);
            ref float total = ref RowCounts[row, 0];
            for (int entry = 0; entry < states.Length; entry++)
            {
                ref float other = ref Unsafe.Add(ref given.Origin, (nint)states[entry] * given.Stride);
                ref float sum = ref Unsafe.Add(ref part.Origin, (nint)states[entry] * part.Stride);
                Vector512<float> dot = default;
                for (nuint first = 0; first < classes; first += Line)
                {
                    dot += Vector512.LoadUnsafe(ref own, first) * Vector512.LoadUnsafe(ref other, first);
                }

                float weight = values[entry] / ((values[entry] + 1) * Vector512.Sum(dot));
                for (nuint first = 0; first < classes; first += Line)
                {
                    Vector512<float> share =
                        Vector512.LoadUnsafe(ref own, first) * Vector512.LoadUnsafe(ref other, first) * weight;
                    (Vector512.LoadUnsafe(ref total, first) + share).StoreUnsafe(ref total, first);
                    (Vector512.LoadUnsafe(ref sum, first) + share).StoreUnsafe(ref sum, first);
                }
            }
        }
    }
}
