using System.Runtime.CompilerServices;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>
/// The local step of a mixture of analysers: each row's responsibilities and factors. With points for analysers it is exact,
/// and otherwise it gives the predictive bound (Beal 2003, eq. 4.85).
/// </summary>
internal sealed class FactorPass(IEnumerable<Analyser> analysers, double[] logWeights, double[] noise)
{
    // Smaller responsibilities are taken for zero, which spares most rows in most analysers' sums.
    private const double LogLeastShare = -30;
    private const int BlockRows = 256;

    [ThreadStatic]
    private static Arena<double>? memory;

    private readonly Projector[] projectors = [.. analysers.Select(analyser => new Projector(analyser, noise))];

    public FactorSums[] Summarise(FactorRows rows)
    {
        FactorSums[] sums = [.. projectors.Select(projector => new FactorSums(rows.Width, projector.Dim, rows.MayMiss))];
        foreach (FactorBlock block in Blocks(rows))
        {
            Workers.For(sums.Length, (block, sums), static (job, component) =>
                job.block.Projections[component].AddTo(job.sums[component], job.block.Shares[component]));
        }

        return sums;
    }

    /// <summary>components × rows.</summary>
    public double[][] Responsibilities(FactorRows rows)
    {
        double[][] shares = [.. projectors.Select(_ => new double[rows.Count])];
        foreach (FactorBlock block in Blocks(rows))
        {
            for (int component = 0; component < shares.Length; component++)
            {
                block.Shares[component].CopyTo(shares[component], block.First);
            }
        }

        return shares;
    }

    /// <summary>Each row's log density, for columns that were divided by the given scales.</summary>
    public double[] LogDensities(FactorRows rows, double[] scales, CancellationToken cancellation = default)
    {
        double[] logPeaks =
            [.. noise.Zip(scales, (variance, scale) => (-(Small.LogTwoPi + Math.Log(variance)) / 2) - Math.Log(scale))];
        double logPeak = logPeaks.Sum();
        double[] logs = new double[rows.Count];
        foreach (FactorBlock block in Blocks(rows))
        {
            cancellation.ThrowIfCancellationRequested();
            block.LogTotals.CopyTo(logs, block.First);
        }

        for (int row = 0; row < logs.Length; row++)
        {
            ReadOnlySpan<double> values = rows.Values[row];
            logs[row] += logPeak;
            for (int column = 0; column < values.Length; column++)
            {
                logs[row] -= values[column] * values[column] / (2 * noise[column]);
            }

            foreach (int column in rows.Missing[row])
            {
                logs[row] -= logPeaks[column];
            }
        }

        return logs;
    }

    /// <summary>The rows, some at a time. A block's factors last until this thread asks for another.</summary>
    public IEnumerable<FactorBlock> Blocks(FactorRows rows)
    {
        for (int first = 0; first < rows.Count; first += BlockRows)
        {
            FactorRows some = rows.Slice(first, Math.Min(BlockRows, rows.Count - first));
            (memory ??= new()).Reset();
            Matrix<double>[] factors = Array.ConvertAll(projectors, projector => memory.Take(some.Count, projector.Dim + 1));
            var projections = new Projection[projectors.Length];
            Workers.For(projections.Length, (projectors, projections, some, factors), static (job, component) =>
                job.projections[component] = job.projectors[component].Project(job.some, job.factors[component]));
            yield return Share(first, projections);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private FactorBlock Share(int first, Projection[] projections)
    {
        double[][] shares = Array.ConvertAll(projections, projection => projection.Logs);
        double[] logTotals = new double[shares[0].Length];
        for (int row = 0; row < logTotals.Length; row++)
        {
            double peak = double.NegativeInfinity;
            for (int component = 0; component < shares.Length; component++)
            {
                peak = Math.Max(peak, shares[component][row] += logWeights[component]);
            }

            double total = 0;
            foreach (double[] own in shares)
            {
                double gap = own[row] - peak;
                own[row] = gap == 0 ? 1 : gap > LogLeastShare ? Math.Exp(gap) : 0;
                total += own[row];
            }

            foreach (double[] own in shares)
            {
                own[row] /= total;
            }

            logTotals[row] = peak + Math.Log(total);
        }

        return new(first, projections, shares, logTotals);
    }
}

/// <param name="First">The place of the block's first row.</param>
/// <param name="Projections">The rows under each analyser. Their logs have become the shares.</param>
/// <param name="Shares">components × rows: the responsibilities.</param>
/// <param name="LogTotals">Each row's log density, less that of the noise alone.</param>
internal sealed record FactorBlock(int First, Projection[] Projections, double[][] Shares, double[] LogTotals);
