using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Products;

/// <summary>What the runtime does not say about the processor.</summary>
internal static class Processor
{
    private const int UsualCacheBytes = 512 << 10;
    private const int AmdSignature = 0x68747541;

    /// <summary>One core's second-level cache.</summary>
    public static int CacheBytes { get; } =
        X86Base.IsSupported && X86Base.CpuId(unchecked((int)0x80000006), 0).Ecx >>> 16 is >= 128 and int kilobytes
            ? kilobytes << 10
            : UsualCacheBytes;

    /// <summary>Whether it has AVX-512's bfloat16 products. Only AMD's are known to beat single precision.</summary>
    public static bool HasFastBfloat16 => X86Base.X64.IsSupported && Vector512.IsHardwareAccelerated
        && X86Base.CpuId(0, 0).Ebx == AmdSignature && (X86Base.CpuId(7, 1).Eax & (1 << 5)) != 0;
}
