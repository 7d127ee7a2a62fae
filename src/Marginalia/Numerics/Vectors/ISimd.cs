namespace Marginalia.Numerics.Vectors;

/// <summary>
/// The operations of one vector width. Kernels are written once against this, and the JIT compiles them for each
/// implementing struct. <c>Max</c> and <c>Min</c> are the processor's own, so what they make of NaN is unspecified.
/// </summary>
internal unsafe interface ISimd<TVector, T>
    where TVector : unmanaged
    where T : unmanaged
{
    static abstract int Lanes { get; }

    /// <summary>Whether there are 32 vector registers, which hold a product tile four vectors wide, not two.</summary>
    static abstract bool HasManyRegisters { get; }

    static abstract TVector Splat(T value);

    static abstract TVector Load(T* source);

    static abstract void Store(TVector value, T* destination);

    static abstract TVector Add(TVector a, TVector b);

    static abstract TVector Subtract(TVector a, TVector b);

    static abstract TVector Multiply(TVector a, TVector b);

    static abstract TVector Divide(TVector a, TVector b);

    /// <summary>a · b + c, fused where the processor can.</summary>
    static abstract TVector MultiplyAdd(TVector a, TVector b, TVector c);

    static abstract TVector Max(TVector a, TVector b);

    static abstract TVector Min(TVector a, TVector b);

    static abstract TVector Abs(TVector value);

    static abstract TVector Sqrt(TVector value);

    static abstract TVector Exp(TVector value);

    /// <summary>Shifts each lane's bits, as if it were an integer.</summary>
    static abstract TVector ShiftLeft(TVector value, int bits);

    /// <summary>The value in lanes where a &gt; b, and zero in the others.</summary>
    static abstract TVector WhereGreater(TVector a, TVector b, TVector value);

    /// <summary>One value in lanes where a &gt; b, and another in the rest.</summary>
    static abstract TVector SelectGreater(TVector a, TVector b, TVector value, TVector otherwise);

    static abstract T Sum(TVector value);

    /// <summary>The first lane at which the weights' running sum passes a share of their total. For floats only.</summary>
    static abstract int LaneAt(TVector weights, T share);
}
