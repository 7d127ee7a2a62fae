using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Vectors;

// The recursions. A register tile is four states of all the lanes, so a step needs no shuffle and no sum across a vector.
internal sealed unsafe partial class VectorLanes<TVector, TSimd>
{
    private const double Tiny = 1e-300;
    private const int StatesForTwoSums = 24;

    [MethodImpl(Hot)]
    public override void Forward(
        in LaneBlock block, in LaneMoves moves, Matrix<double> previous, ReadOnlySpan<double> shifts, LaneTotals totals)
    {
        RequireSteps(block.Joints.Columns, shifts.Length);
        (int states, nint stride, nint beforeStride) = (block.Joints.Rows, block.Joints.Stride, previous.Stride);
        double* sums = stackalloc double[2 * Step];
        fixed (double* densities = &block.Densities.Origin, joints = &block.Joints.Origin, inverses = &block.Inverses.Origin,
            packed = moves.Packed, identity = moves.Identity, opening = &previous.Origin, shift = shifts,
            lengths = totals.Lengths, latest = totals.Inverses, products = totals.Products, lifts = totals.Lifts,
            shifted = totals.Shifts, doubts = totals.Doubts)
        {
            double* before = opening;
            for (int column = 0, step = block.First; column < shifts.Length; column += Step, step++)
            {
                Observe(step == 0 ? identity : packed, states, before, beforeStride, latest, densities + column, joints + column,
                    stride, sums);
                TVector now = TSimd.Splat(step);
                for (int lane = 0; lane < Step; lane += TSimd.Lanes)
                {
                    TVector length = TSimd.Load(lengths + lane);
                    TVector mass = TSimd.Load(sums + lane);
                    TVector doubt = TSimd.SelectGreater(mass, TSimd.Splat(LeastMass), default, TSimd.Splat(1));
                    if (moves.LeastJoint > 0 && step > 0)
                    {
                        TVector accurate = TSimd.Multiply(TSimd.Load(latest + lane), TSimd.Splat(moves.LeastPredicted));
                        TVector lossy = AnyPositiveBelow(before + lane, beforeStride, states, moves.LeastJoint);
                        doubt = TSimd.Max(doubt, TSimd.WhereGreater(accurate, TSimd.Load(sums + Step + lane), lossy));
                    }

                    // A zero here ends the lane, as its later joints are zeros.
                    TVector inverse = TSimd.WhereGreater(mass, TSimd.Splat(LeastMass), TSimd.Divide(TSimd.Splat(1), mass));
                    TSimd.Store(inverse, inverses + column + lane);
                    TSimd.Store(TSimd.WhereGreater(length, TSimd.Add(now, TSimd.Splat(1)), inverse), latest + lane);
                    AddTo(doubts + lane, TSimd.WhereGreater(length, now, doubt));
                    AddTo(shifted + lane, TSimd.WhereGreater(length, now, TSimd.Load(shift + column + lane)));
                    MultiplyLifted(products + lane, lifts + lane, TSimd.SelectGreater(length, now, mass, TSimd.Splat(1)));
                }

                before = joints + column;
                beforeStride = stride;
            }
        }
    }

    [MethodImpl(Hot)]
    public override void Backward(in LaneBlock block, double[] transposed, ReadOnlySpan<double> lengths, Matrix<double> messages)
    {
        RequireSteps(block.Joints.Columns, messages.Columns - Step);
        ArgumentOutOfRangeException.ThrowIfNotEqual(messages.Stride, block.Joints.Stride);
        (int states, nint stride) = (block.Joints.Rows, block.Joints.Stride);
        fixed (double* densities = &block.Densities.Origin, joints = &block.Joints.Origin, inverses = &block.Inverses.Origin,
            packed = transposed, sent = &messages.Origin, length = lengths)
        {
            for (int column = block.Joints.Columns - Step; column >= 0; column -= Step)
            {
                // b is one at a lane's last step, and zero after it.
                TVector taken = TSimd.Splat(block.First + (column / Step) + 1);
                Pair ending = default;
                ending.Low = IsEqual(TSimd.Load(length), taken);
                ending.High = IsEqual(TSimd.Load(length + TSimd.Lanes), taken);
                double* weights = packed;
                for (int first = 0; first < states; first += TileStates)
                {
                    Pair a = ending, b = ending, c = ending, d = ending;
                    weights = Multiply(weights, states, sent + column + Step, stride, ref a, ref b, ref c, ref d);
                    Pair inverse = Pair.Load(inverses + column);
                    nint at = (first * stride) + column;
                    Smooth(in a, in inverse, joints + at, densities + at, sent + at);
                    if (first + 1 < states)
                    {
                        at += stride;
                        Smooth(in b, in inverse, joints + at, densities + at, sent + at);
                    }

                    if (first + 2 < states)
                    {
                        at += stride;
                        Smooth(in c, in inverse, joints + at, densities + at, sent + at);
                    }

                    if (first + 3 < states)
                    {
                        at += stride;
                        Smooth(in d, in inverse, joints + at, densities + at, sent + at);
                    }
                }
            }
        }
    }

    /// <summary>Adds to four states what reaches them from all, and returns the next tile's weights.</summary>
    [MethodImpl(Inline)]
    private static double* Multiply(
        double* weights, int states, double* source, nint stride, ref Pair a, ref Pair b, ref Pair c, ref Pair d)
    {
        double* end = weights + (states * TileStates);
        if (TSimd.HasManyRegisters && states >= StatesForTwoSums)
        {
            // Eight sums would each have to wait for their last term, so the odd sources get eight more.
            Pair e = default, f = default, g = default, h = default;
            for (; weights + TileStates < end; weights += 2 * TileStates, source += 2 * stride)
            {
                AddSource(weights, source, ref a, ref b, ref c, ref d);
                AddSource(weights + TileStates, source + stride, ref e, ref f, ref g, ref h);
            }

            a.Add(in e);
            b.Add(in f);
            c.Add(in g);
            d.Add(in h);
        }

        for (; weights < end; weights += TileStates, source += stride)
        {
            AddSource(weights, source, ref a, ref b, ref c, ref d);
        }

        return end;
    }

    [MethodImpl(Inline)]
    private static void AddSource(double* weights, double* source, ref Pair a, ref Pair b, ref Pair c, ref Pair d)
    {
        TVector low = TSimd.Load(source), high = TSimd.Load(source + TSimd.Lanes);
        a.Add(weights[0], low, high);
        b.Add(weights[1], low, high);
        c.Add(weights[2], low, high);
        d.Add(weights[3], low, high);
    }

    /// <summary>One step forward. Writes each lane's mass, and after those its least prediction.</summary>
    [MethodImpl(Hot | MethodImplOptions.NoInlining)]
    private static void Observe(
        double* weights, int states, double* before, nint beforeStride, double* inverses, double* densities, double* joints,
        nint stride, double* sums)
    {
        Pair mass = default, least = default;
        least.Low = least.High = TSimd.Splat(double.PositiveInfinity);
        for (int first = 0; first < states; first += TileStates)
        {
            Pair a = default, b = default, c = default, d = default;
            weights = Multiply(weights, states, before, beforeStride, ref a, ref b, ref c, ref d);
            nint at = first * stride;
            Join(in a, inverses, densities + at, joints + at, ref mass, ref least);
            if (first + 1 < states)
            {
                at += stride;
                Join(in b, inverses, densities + at, joints + at, ref mass, ref least);
            }

            if (first + 2 < states)
            {
                at += stride;
                Join(in c, inverses, densities + at, joints + at, ref mass, ref least);
            }

            if (first + 3 < states)
            {
                at += stride;
                Join(in d, inverses, densities + at, joints + at, ref mass, ref least);
            }
        }

        TSimd.Store(mass.Low, sums);
        TSimd.Store(mass.High, sums + TSimd.Lanes);
        TSimd.Store(least.Low, sums + Step);
        TSimd.Store(least.High, sums + Step + TSimd.Lanes);
    }

    [MethodImpl(Inline)]
    private static void Join(in Pair reached, double* inverses, double* density, double* joint, ref Pair mass, ref Pair least)
    {
        Prefetch(joint + (2 * Step));
        Join(reached.Low, inverses, density, joint, ref mass.Low, ref least.Low);
        Join(reached.High, inverses + TSimd.Lanes, density + TSimd.Lanes, joint + TSimd.Lanes, ref mass.High, ref least.High);
    }

    [MethodImpl(Inline)]
    private static void Join(
        TVector reached, double* inverse, double* density, double* joint, ref TVector mass, ref TVector least)
    {
        TVector predicted = TSimd.Multiply(reached, TSimd.Load(inverse));
        TVector emitted = TSimd.Load(density);
        TVector floor = TSimd.Min(TSimd.Min(emitted, TSimd.Splat(Tiny)), predicted);
        TVector product = TSimd.Max(TSimd.Multiply(predicted, emitted), floor);
        TSimd.Store(product, joint);
        mass = TSimd.Add(mass, product);
        least = TSimd.Min(least, predicted);
    }

    [MethodImpl(Inline)]
    private static void Smooth(in Pair future, in Pair inverse, double* joint, double* density, double* message)
    {
        Prefetch(joint - (2 * Step));
        Prefetch(density - (2 * Step));
        Smooth(future.Low, inverse.Low, joint, density, message);
        Smooth(future.High, inverse.High, joint + TSimd.Lanes, density + TSimd.Lanes, message + TSimd.Lanes);
    }

    [MethodImpl(Inline)]
    private static void Smooth(TVector future, TVector inverse, double* joint, double* density, double* message)
    {
        // An unreachable state's b can grow without bound, so it is dropped before it can meet a zero.
        TVector belief = TSimd.Multiply(TSimd.Load(joint), inverse);
        TVector kept = TSimd.WhereGreater(belief, default, future);
        TSimd.Store(belief, joint);
        TSimd.Store(Flush(TSimd.Multiply(TSimd.Multiply(TSimd.Load(density), inverse), kept)), message);
        TSimd.Store(Flush(TSimd.Multiply(belief, kept)), density);
    }

    /// <summary>One in the lanes that have a positive entry under the bound.</summary>
    [MethodImpl(Inline)]
    private static TVector AnyPositiveBelow(double* source, nint stride, int states, double bound)
    {
        TVector found = default;
        for (int state = 0; state < states; state++, source += stride)
        {
            TVector entry = TSimd.Load(source);
            found = TSimd.Max(found, TSimd.WhereGreater(TSimd.Splat(bound), entry, entry));
        }

        return TSimd.WhereGreater(found, default, TSimd.Splat(1));
    }

    [MethodImpl(Inline)]
    private static void MultiplyLifted(double* product, double* lifts, TVector factor)
    {
        const double Lift = 3.273390607896142e150;
        TVector raw = TSimd.Multiply(TSimd.Load(product), factor);
        TSimd.Store(TSimd.SelectGreater(TSimd.Splat(1 / Lift), raw, TSimd.Multiply(raw, TSimd.Splat(Lift)), raw), product);
        AddTo(lifts, TSimd.WhereGreater(TSimd.Splat(1 / Lift), raw, TSimd.Splat(1)));
    }

    /// <summary>One where two whole numbers are equal.</summary>
    [MethodImpl(Inline)]
    private static TVector IsEqual(TVector a, TVector b) =>
        TSimd.WhereGreater(TSimd.Splat(0.5), TSimd.Abs(TSimd.Subtract(a, b)), TSimd.Splat(1));

    [MethodImpl(Inline)]
    private static void AddTo(double* target, TVector value) => TSimd.Store(TSimd.Add(TSimd.Load(target), value), target);

    [MethodImpl(Inline)]
    private static TVector Flush(TVector value) => TSimd.WhereGreater(value, TSimd.Splat(Tiny / 2), value);

    // A block has a stream for each state, which are more than the processor follows by itself.
    [MethodImpl(Inline)]
    private static void Prefetch(double* step)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(step);
            if (Step > 8)
            {
                Sse.Prefetch0(step + 8);
            }
        }
    }
}
