using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Inference.Beams;

/// <summary>Ways to get numbers into the 16 lanes of a vector.</summary>
internal static unsafe class Lanes
{
    /// <summary>The nearest bfloat16: the upper half of a float.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ushort Narrow(float value) => (ushort)((BitConverter.SingleToUInt32Bits(value) + 0x8000) >> 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Widen(ushort value) => BitConverter.UInt32BitsToSingle((uint)value << 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> Widen(ushort* line) =>
        (Vector512.WidenLower(Vector256.Load(line).ToVector512Unsafe()) << 16).AsSingle();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }

    /// <summary>Writes entry c of row r to <c>lines[16 c + r]</c>. The length is a multiple of 16.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void TurnFourRows(float** rows, int length, float* lines)
    {
        for (int first = 0; first < length; first += 8, lines += 128)
        {
            if (!Avx.IsSupported)
            {
                for (int entry = 0; entry < 32; entry++)
                {
                    lines[(entry / 4 * 16) + (entry % 4)] = rows[entry % 4][first + (entry / 4)];
                }

                continue;
            }

            Vector256<float> a = Vector256.Load(rows[0] + first), b = Vector256.Load(rows[1] + first);
            Vector256<float> c = Vector256.Load(rows[2] + first), d = Vector256.Load(rows[3] + first);
            Vector256<double> low = Avx.UnpackLow(a, b).AsDouble(), nextLow = Avx.UnpackLow(c, d).AsDouble();
            Vector256<double> high = Avx.UnpackHigh(a, b).AsDouble(), nextHigh = Avx.UnpackHigh(c, d).AsDouble();
            StoreHalves(Avx.UnpackLow(low, nextLow).AsSingle(), lines);
            StoreHalves(Avx.UnpackHigh(low, nextLow).AsSingle(), lines + 16);
            StoreHalves(Avx.UnpackLow(high, nextHigh).AsSingle(), lines + 32);
            StoreHalves(Avx.UnpackHigh(high, nextHigh).AsSingle(), lines + 48);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreHalves(Vector256<float> columns, float* line)
    {
        columns.GetLower().Store(line);
        columns.GetUpper().Store(line + 64);
    }
}
