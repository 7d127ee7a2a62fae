using System.Runtime.Intrinsics;

namespace Marginalia.Numerics.Vectors;

/// <summary>
/// Kernels for models with few states, in which each lane of a vector follows a sequence of its own. Their tables are
/// states × columns, where column t · <see cref="Width"/> + l is step t of lane l. The columns always fill whole steps.
/// </summary>
internal abstract class LaneKernels
{
    /// <summary>The states that one register tile reaches.</summary>
    public const int TileStates = 4;

    /// <summary>A step whose mass is no more than this is not trusted.</summary>
    public const double LeastMass = 1e-100;

    /// <summary>A lane's product of masses is multiplied by two to this power whenever it falls below the inverse.</summary>
    public const int LiftBits = 500;

    public static LaneKernels Best { get; } =
        OfWidth(Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128);

    /// <summary>The lanes, which are those of two vectors.</summary>
    public abstract int Width { get; }

    /// <summary>The kernels of one width. The runtime emulates a width that the processor lacks.</summary>
    public static LaneKernels OfWidth(int bits) => bits switch
    {
        512 => new VectorLanes<Vector512<double>, Simd512<double>>(),
        256 => new VectorLanes<Vector256<double>, Simd256<double>>(),
        _ => new VectorLanes<Vector128<double>, Simd128<double>>(),
    };

    /// <summary>Lays out a square matrix as [tile of targets][source][target in the tile].</summary>
    public static double[] Pack(int states, Func<int, int, double> fromTo)
    {
        double[] packed = new double[Workers.Pieces(states, TileStates) * states * TileStates];
        for (int to = 0; to < states; to++)
        {
            for (int from = 0; from < states; from++)
            {
                packed[(((to / TileStates * states) + from) * TileStates) + (to % TileStates)] = fromTo(from, to);
            }
        }

        return packed;
    }

    /// <summary>Does to each column what <see cref="Kernels{T}.ExpRelative"/> does to a row, and writes its peak.</summary>
    public abstract void ExpColumns(Matrix<double> logs, Span<double> peaks);

    /// <summary>Turns each column of scores, plus the log weights, into shares. Returns the sum of their entropies.</summary>
    /// <param name="scores">components × columns.</param>
    /// <param name="logWeights">One for each component.</param>
    /// <param name="used">The columns that count. The others get zeros.</param>
    /// <param name="counts">Each component's shares are added to it.</param>
    public abstract double ShareColumns(Matrix<double> scores, ReadOnlySpan<double> logWeights, int used, Span<double> counts);

    /// <summary>Writes each column's squared distance from a point. These columns need not fill whole steps.</summary>
    public abstract void SquareDistances(ReadOnlySpan<double> point, Matrix<double> columns, Span<double> squares);

    /// <summary>result ← (values - centre) / unit.</summary>
    public abstract void Standardise(ReadOnlySpan<double> values, double centre, double unit, Span<double> result);

    /// <summary>Writes the product of each row with each up to itself, in the order of a packed lower triangle.</summary>
    public abstract void MultiplyPairs(Matrix<double> rows, Matrix<double> products);

    /// <summary>result[i, j] += left[i] · right[j].</summary>
    public abstract void AddDots(Matrix<double> left, Matrix<double> right, Matrix<double> result);

    /// <summary>
    /// logs ← peak - Σ (form · column of inputs)², over the rows of the forms. Their last columns are lower triangular.
    /// </summary>
    public abstract void SquareForms(double peak, Matrix<double> forms, Matrix<double> inputs, Span<double> logs);

    /// <summary>logs += peak - ((value - centre) · scale)², except where the value is NaN.</summary>
    public abstract void AddSquares(double peak, double centre, double scale, ReadOnlySpan<double> values, Span<double> logs);

    /// <summary>
    /// joint[t] ← (joint[t-1] / mass[t-1] · moves) ⊙ densities[t], with the floor of <see cref="Kernels{T}.Observe"/>, and
    /// zero after a lane's end.
    /// </summary>
    /// <param name="block">The steps.</param>
    /// <param name="moves">The moves.</param>
    /// <param name="previous">states × lanes: the joint of the step before, or for step 0 the weights that enter.</param>
    /// <param name="shifts">The logarithm of what each column of the densities was divided by.</param>
    /// <param name="totals">What each lane carries from block to block.</param>
    public abstract void Forward(
        in LaneBlock block, in LaneMoves moves, Matrix<double> previous, ReadOnlySpan<double> shifts, LaneTotals totals);

    /// <summary>Turns the block's joints into beliefs and its densities into posteriors, from its last step back.</summary>
    /// <param name="block">The steps, after <see cref="Forward"/>.</param>
    /// <param name="transposed">The transpose of the moves, packed.</param>
    /// <param name="lengths">Each lane's steps.</param>
    /// <param name="messages">Takes each step's message. It has one step more, which holds that of the step after.</param>
    public abstract void Backward(in LaneBlock block, double[] transposed, ReadOnlySpan<double> lengths, Matrix<double> messages);

    /// <summary>Viterbi's recursion: logs[t] += max (logs[t-1] + logMoves). Ties go to the first state.</summary>
    /// <param name="logs">The log densities of some steps.</param>
    /// <param name="logMoves">The moves, packed.</param>
    /// <param name="previous">states × lanes: the result for the step before.</param>
    /// <param name="origins">Takes [step][tile][lane], whose lowest bytes are the best origins of the tile's states.</param>
    public abstract void Maximise(Matrix<double> logs, double[] logMoves, Matrix<double> previous, Span<double> origins);
}

/// <summary>Some steps of all the lanes. The two tables have one stride.</summary>
/// <param name="First">The first step's number.</param>
/// <param name="Densities">states × columns.</param>
/// <param name="Joints">states × columns.</param>
/// <param name="Inverses">1 × columns: one over each column's mass, or zero.</param>
internal readonly record struct LaneBlock(int First, Matrix<double> Densities, Matrix<double> Joints, Matrix<double> Inverses);

/// <summary>A chain's moves in one direction.</summary>
/// <param name="Packed">By <see cref="LaneKernels.Pack"/>.</param>
/// <param name="Identity">The same of the identity, which stands for the moves into a lane's first step.</param>
/// <param name="LeastPredicted">A prediction is accurate if it is so many times one over the last mass.</param>
/// <param name="LeastJoint">A joint whose positive entries are above this lost nothing. Zero if no loss can matter.</param>
internal readonly record struct LaneMoves(double[] Packed, double[] Identity, double LeastPredicted, double LeastJoint);

/// <summary>A number of each kind for each lane. Its total weight is product · exp(shift) / 2^(lifts · LiftBits).</summary>
internal readonly struct LaneTotals(Matrix<double> rows)
{
    public const int Rows = 6;

    public Span<double> Lengths => rows[0];

    /// <summary>One over the latest mass.</summary>
    public Span<double> Inverses => rows[1];

    public Span<double> Products => rows[2];

    public Span<double> Lifts => rows[3];

    public Span<double> Shifts => rows[4];

    /// <summary>Positive where underflow may have changed the results.</summary>
    public Span<double> Doubts => rows[5];
}
