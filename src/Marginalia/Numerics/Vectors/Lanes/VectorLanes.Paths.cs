using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

// Viterbi's recursion. Its tile is four states of one vector, each with its best weight and where that came from.
internal sealed unsafe partial class VectorLanes<TVector, TSimd>
{
    [MethodImpl(Hot)]
    public override void Maximise(Matrix<double> logs, double[] logMoves, Matrix<double> previous, Span<double> origins)
    {
        (int states, nint stride, nint beforeStride) = (logs.Rows, logs.Stride, previous.Stride);
        RequireSteps(logs.Columns, origins.Length / Workers.Pieces(states, TileStates));
        fixed (double* table = &logs.Origin, packed = logMoves, opening = &previous.Origin, pointers = origins)
        {
            double* before = opening;
            double* pointer = pointers;
            for (int column = 0; column < logs.Columns; column += Step)
            {
                for (int first = 0; first < states; first += TileStates, pointer += Step)
                {
                    for (int lane = 0; lane < Step; lane += TSimd.Lanes)
                    {
                        double* target = table + (first * stride) + column + lane;
                        TVector bytes = MaximiseTile(packed + (first * states), states, before + lane, beforeStride, target,
                            stride, states - first);
                        TSimd.Store(bytes, pointer + lane);
                    }
                }

                before = table + column;
                beforeStride = stride;
            }
        }
    }

    /// <summary>Adds the best way in to each of four states, and returns their origins in the lowest four bytes.</summary>
    [MethodImpl(Inline)]
    private static TVector MaximiseTile(
        double* weights, int states, double* source, nint sourceStride, double* target, nint stride, int wanted)
    {
        Quad best = default, origin = default;
        TVector from = default;
        TVector score = TSimd.Load(source);
        best.A = TSimd.Add(score, TSimd.Splat(weights[0]));
        best.B = TSimd.Add(score, TSimd.Splat(weights[1]));
        best.C = TSimd.Add(score, TSimd.Splat(weights[2]));
        best.D = TSimd.Add(score, TSimd.Splat(weights[3]));
        for (double* end = weights + (states * TileStates); (weights += TileStates) < end;)
        {
            source += sourceStride;
            score = TSimd.Load(source);
            from = TSimd.Add(from, TSimd.Splat(1));
            Offer(TSimd.Add(score, TSimd.Splat(weights[0])), from, ref best.A, ref origin.A);
            Offer(TSimd.Add(score, TSimd.Splat(weights[1])), from, ref best.B, ref origin.B);
            Offer(TSimd.Add(score, TSimd.Splat(weights[2])), from, ref best.C, ref origin.C);
            Offer(TSimd.Add(score, TSimd.Splat(weights[3])), from, ref best.D, ref origin.D);
        }

        AddTo(target, best.A);
        if (wanted > 1)
        {
            AddTo(target + stride, best.B);
        }

        if (wanted > 2)
        {
            AddTo(target + (2 * stride), best.C);
        }

        if (wanted > 3)
        {
            AddTo(target + (3 * stride), best.D);
        }

        // A whole number that is added to 2^52 stands in the lowest bits of the sum.
        TVector bytes = TSimd.MultiplyAdd(origin.D, TSimd.Splat(256), origin.C);
        bytes = TSimd.MultiplyAdd(bytes, TSimd.Splat(256), origin.B);
        return TSimd.MultiplyAdd(bytes, TSimd.Splat(256), TSimd.Add(origin.A, TSimd.Splat(1L << 52)));
    }

    [MethodImpl(Inline)]
    private static void Offer(TVector score, TVector from, ref TVector best, ref TVector origin)
    {
        origin = TSimd.SelectGreater(score, best, from, origin);
        best = TSimd.Max(best, score);
    }
}
