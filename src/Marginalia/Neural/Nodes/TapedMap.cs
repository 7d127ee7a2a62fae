using Marginalia.Inference;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Neural;

/// <summary>A recursion's map whose factors are on the tape. Both directions share one packed copy, in turn.</summary>
internal sealed class TapedMap
{
    // A recursion's thin products wait on memory, in single precision, while a merger is one large product in bfloat16.
    private const double SlownessBesideRounded = 3.5;

    private readonly LinearMap<float> map = new();
    private Factor first;
    private Factor? second;
    private Tensor? band;

    private Band<float>? Diagonals => band is null ? null : new Band<float>(band.Value);

    /// <summary>
    /// Packs left, or left · right, and a band, for so many vectors. Two factors are merged first or kept apart,
    /// whichever costs less.
    /// </summary>
    public LinearMap<float> Prepare(Tape tape, Factor left, Factor? right, long vectors, Tensor? added = null)
    {
        (first, second, band) = (left, right, added);
        double weight = tape.RoundsProducts && Bfloat16Product.IsAvailable ? SlownessBesideRounded : 1;
        if (right is { } factor
            && LinearMap<float>.MergingIsCheaper(weight * vectors, left.Value.Rows, left.Value.Columns, factor.Value.Columns))
        {
            (first, second) = (tape.Product(left, factor), null);
        }

        return map.Set(first.Value, second?.Value, Diagonals);
    }

    public LinearMap<float> Transpose() => map.SetTransposed(first.Value, second?.Value, Diagonals);

    public void AddGradients(Tape tape, MapTrace<float> trace)
    {
        Matrix<float> inputs = trace.Inputs.SliceColumns(0, first.Value.Rows);
        tape.AddProductToGradient(first, inputs.Transposed, second is null ? trace.OutputGradients : trace.MiddleGradients);
        if (second is { } factor)
        {
            tape.AddProductToGradient(factor, trace.Middles.Transposed, trace.OutputGradients);
        }

        if (band is not null)
        {
            PackedBand<float>.AddGradient(inputs, trace.OutputGradients, new(tape.Gradient(band)), tape.Memory);
        }
    }
}
