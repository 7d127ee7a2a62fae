using Marginalia.Numerics;

namespace Marginalia.Inference.Charts;

/// <summary>
/// One sentence in log space and double precision: the slow path, for the rare sentence that
/// <see cref="InsideOutside"/> finds doubtful. Every vector here holds logarithms, and cells are [start, width].
/// </summary>
internal sealed class LogChart
{
    private readonly double[] logRoot;
    private readonly FrozenMap<float> lift;
    private readonly int length;
    private readonly int rank;
    private readonly double[,][] inside;
    private readonly double[,][] children;
    private readonly double[,][] insideGradients;
    private readonly double[,][] childGradients;

    /// <summary>Runs the inside pass over two or more words, each given as its 2r-vector.</summary>
    public LogChart(double[] logRoot, FrozenMap<float> lift, IReadOnlyList<double[]> logWords)
    {
        this.logRoot = logRoot;
        this.lift = lift;
        length = logWords.Count;
        rank = logRoot.Length;
        (inside, children, insideGradients, childGradients) = (NewChart(), NewChart(), NewChart(), NewChart());
        for (int width = 1; width <= length; width++)
        {
            for (int start = 0; start + width <= length; start++)
            {
                children[start, width] = width == 1 ? logWords[start] : lift.ApplyToLogs(SumSplits(start, width));
            }
        }

        LogLikelihood = LogSpace.Dot(logRoot, inside[0, length]);
    }

    public double LogLikelihood { get; }

    public static MemoryDemand Demand(double spans, double rank) => new(spans * ((48 * rank) + 160), 2 * spans);

    public double[] InsideOf(int start, int width) => inside[start, width];

    public double[] OutsideOf(int start, int width) => childGradients[start, width];

    /// <summary>Valid after <see cref="Outside"/>, for a sentence that is possible.</summary>
    public double Marginal(int start, int width) =>
        Math.Exp(LogSpace.Dot(inside[start, width], insideGradients[start, width]) - LogLikelihood);

    public void Outside()
    {
        insideGradients[0, length] = logRoot;
        for (int width = length - 1; width >= 1; width--)
        {
            for (int start = 0; start + width <= length; start++)
            {
                double[] gradient = childGradients[start, width] = LogSpace.Zeros(2 * rank);
                for (int extra = 1; start + width + extra <= length; extra++)
                {
                    double[] sibling = children[start + width, extra];
                    AddProduct(gradient.AsSpan(0, rank), insideGradients[start, width + extra], sibling.AsSpan(rank));
                }

                for (int extra = 1; extra <= start; extra++)
                {
                    double[] sibling = children[start - extra, extra];
                    AddProduct(gradient.AsSpan(rank), insideGradients[start - extra, width + extra], sibling);
                }

                insideGradients[start, width] = lift.ApplyTransposeToLogs(gradient);
            }
        }
    }

    private static void AddProduct(Span<double> sum, ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        for (int q = 0; q < sum.Length; q++)
        {
            sum[q] = LogSpace.Add(sum[q], a[q] + b[q]);
        }
    }

    private double[,][] NewChart() => new double[length, length + 1][];

    private double[] SumSplits(int start, int width)
    {
        double[] sum = inside[start, width] = LogSpace.Zeros(rank);
        for (int split = 1; split < width; split++)
        {
            AddProduct(sum, children[start, split], children[start + split, width - split].AsSpan(rank));
        }

        return sum;
    }
}
