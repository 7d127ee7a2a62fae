using System.Runtime.CompilerServices;

namespace Marginalia.Numerics;

/// <summary>Keeps the largest few of the values that it is offered. Most offers cost one comparison.</summary>
internal ref struct Largest(Span<int> indices, Span<double> values)
{
    private readonly Span<int> indices = indices;
    private readonly Span<double> values = values;
    private int count;

    /// <summary>What a value must exceed to be kept.</summary>
    public double Threshold { get; private set; } = double.NegativeInfinity;

    /// <summary>The kept values' indices, from the largest down. A tie goes to the earlier offer.</summary>
    public readonly Span<int> Indices => indices[..count];

    public readonly Span<double> Values => values[..count];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Offer(int index, double value)
    {
        if (value > Threshold)
        {
            int place = count < values.Length ? count++ : count - 1;
            for (; place > 0 && values[place - 1] < value; place--)
            {
                values[place] = values[place - 1];
                indices[place] = indices[place - 1];
            }

            values[place] = value;
            indices[place] = index;
            Threshold = count == values.Length ? values[^1] : Threshold;
        }
    }
}
