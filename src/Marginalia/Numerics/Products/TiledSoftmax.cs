using System.Runtime.CompilerServices;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>
/// Sums over p = softmax(sources · targetsᵀ), by rows, where that matrix is too large to hold. It is made in tiles that
/// stay in cache, and made again for the gradient. A reusable workspace.
/// </summary>
internal sealed class TiledSoftmax
{
    private const int TileRows = 192;
    private const int TileColumns = 256;

    [ThreadStatic]
    private static Arena<float>? scratch;

    private readonly List<(PackedMatrix<float> Keys, PackedMatrix<float> Values)> columns = [];
    private int columnTiles;

    /// <param name="sources">n × dim.</param>
    /// <param name="targets">m × dim.</param>
    /// <param name="logTotals">1 × n: gets the logarithm of each row's normaliser.</param>
    /// <param name="means">n × dim: gets p · targets, which is that logarithm's gradient. May be empty.</param>
    public void Normalise(Matrix<float> sources, Matrix<float> targets, Matrix<float> logTotals, Matrix<float> means = default)
    {
        Pack(targets, means.IsEmpty ? default : targets);
        Workers.For(Workers.Pieces(sources.Rows, TileRows), (softmax: this, sources, logTotals, means), static (job, tile) =>
            job.softmax.NormaliseRows(
                RowsOf(job.sources, tile),
                job.logTotals[0][(tile * TileRows)..],
                job.means.IsEmpty ? default : RowsOf(job.means, tile)));
    }

    /// <summary>sums += pᵀ · values, with a row of values for each source and of sums for each target.</summary>
    public void AddTransposedProduct(
        Matrix<float> sources, Matrix<float> targets, Matrix<float> logTotals, Matrix<float> values, Matrix<float> sums)
    {
        Pack(sources, values);
        Workers.For(Workers.Pieces(targets.Rows, TileRows), (softmax: this, targets, logTotals, sums), static (job, tile) =>
            job.softmax.AddForTargets(RowsOf(job.targets, tile), job.logTotals[0], RowsOf(job.sums, tile)));
    }

    private static Matrix<float> RowsOf(Matrix<float> matrix, int tile, int size = TileRows) =>
        matrix.SliceRows(tile * size, Math.Min(size, matrix.Rows - (tile * size)));

    private static Matrix<float> NewTile(int rows)
    {
        scratch ??= new Arena<float>();
        scratch.Reset();
        return scratch.Take(rows, TileColumns);
    }

    private void Pack(Matrix<float> keys, Matrix<float> values)
    {
        columnTiles = Workers.Pieces(keys.Rows, TileColumns);
        while (columns.Count < columnTiles)
        {
            columns.Add((new(), new()));
        }

        Workers.For(columnTiles, (columns, keys, values), static (job, tile) =>
        {
            job.columns[tile].Keys.Pack(RowsOf(job.keys, tile, TileColumns).Transposed);
            if (!job.values.IsEmpty)
            {
                job.columns[tile].Values.Pack(RowsOf(job.values, tile, TileColumns));
            }
        });
    }

    // Sums are kept relative to each row's peak so far, and scaled down when a later tile raises it.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void NormaliseRows(Matrix<float> sources, Span<float> logTotals, Matrix<float> means)
    {
        Kernels<float> kernels = Kernels<float>.Best;
        Matrix<float> whole = NewTile(sources.Rows);
        Span<float> peaks = stackalloc float[sources.Rows];
        Span<double> totals = stackalloc double[sources.Rows];
        peaks.Fill(float.MinValue);
        totals.Clear();
        means.Clear();
        for (int column = 0; column < columnTiles; column++)
        {
            Matrix<float> tile = whole.SliceColumns(0, columns[column].Keys.Columns);
            MatrixProduct.Multiply<float>(sources, columns[column].Keys, tile);
            for (int row = 0; row < tile.Rows; row++)
            {
                if (kernels.Peak(tile[row]) is var peak && peak > peaks[row])
                {
                    float shrink = MathF.Exp(peaks[row] - peak);
                    totals[row] *= shrink;
                    peaks[row] = peak;
                    kernels.Scale(means.IsEmpty ? [] : means[row], shrink);
                }

                totals[row] += kernels.ExpBelow(tile[row], peaks[row]);
            }

            if (!means.IsEmpty)
            {
                MatrixProduct.Multiply<float>(tile, columns[column].Values, means, accumulate: true);
            }
        }

        for (int row = 0; row < sources.Rows; row++)
        {
            logTotals[row] = (float)(peaks[row] + Math.Log(totals[row]));
            kernels.Scale(means.IsEmpty ? [] : means[row], (float)(1 / totals[row]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddForTargets(Matrix<float> targets, ReadOnlySpan<float> logTotals, Matrix<float> sums)
    {
        Matrix<float> whole = NewTile(targets.Rows);
        Span<float> unused = stackalloc float[TileColumns];
        unused.Clear();
        for (int column = 0; column < columnTiles; column++)
        {
            Matrix<float> tile = whole.SliceColumns(0, columns[column].Keys.Columns);
            MatrixProduct.Multiply<float>(targets, columns[column].Keys, tile);
            for (int row = 0; row < tile.Rows; row++)
            {
                Kernels<float>.Best.ExpBelowPeaks(tile[row], 0, logTotals.Slice(column * TileColumns, tile.Columns), unused);
            }

            MatrixProduct.Multiply<float>(tile, columns[column].Values, sums, accumulate: true);
        }
    }
}
