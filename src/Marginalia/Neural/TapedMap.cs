using Marginalia.Inference;

namespace Marginalia.Neural;

/// <summary>A recursion's map whose factors are on the tape. Both directions share one packed copy, in turn.</summary>
internal sealed class TapedMap
{
    private readonly LinearMap<float> map = new();
    private Factor first;
    private Factor? second;

    /// <summary>
    /// Packs left, or left · right, for so many vectors. Two factors are merged first (rank space) or kept apart
    /// (state space), whichever costs less.
    /// </summary>
    public LinearMap<float> Prepare(Tape tape, Factor left, Factor? right, long vectors)
    {
        (first, second) = (left, right);
        if (right is { } factor
            && LinearMap<float>.MergingIsCheaper(vectors, left.Value.Rows, left.Value.Columns, factor.Value.Columns))
        {
            (first, second) = (tape.Product(left, factor), null);
        }

        return map.Set(first.Value, second?.Value);
    }

    public LinearMap<float> Transpose() => map.SetTransposed(first.Value, second?.Value);

    public void AddGradients(Tape tape, MapTrace<float> trace)
    {
        if (second is { } factor)
        {
            tape.AddProductToGradient(first, trace.Inputs.Transposed, trace.MiddleGradients);
            tape.AddProductToGradient(factor, trace.Middles.Transposed, trace.OutputGradients);
        }
        else
        {
            tape.AddProductToGradient(first, trace.Inputs.Transposed, trace.OutputGradients);
        }
    }
}
