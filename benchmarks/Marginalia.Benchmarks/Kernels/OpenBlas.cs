using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Benchmarks.Kernels;

/// <summary>The system's OpenBLAS, as a yardstick.</summary>
internal static unsafe partial class OpenBlas
{
    private const string Library = "libopenblas.so.0";
    private const int RowMajor = 101;
    private const int AsStored = 111;
    private const int Transposed = 112;

    public static string KernelName => Marshal.PtrToStringAnsi(CoreName()) ?? "unknown";

    public static void Multiply(Operand<float> left, Operand<float> right, Matrix<float> result)
    {
        fixed (float* a = &left.Stored.Origin, b = &right.Stored.Origin, c = &result.Origin)
        {
            Gemm(
                RowMajor, left.IsTransposed ? Transposed : AsStored, right.IsTransposed ? Transposed : AsStored,
                result.Rows, result.Columns, left.Columns,
                1, a, left.Stored.Stride, b, right.Stored.Stride, 0, c, result.Stride);
        }
    }

    [LibraryImport(Library, EntryPoint = "openblas_get_corename")]
    private static partial nint CoreName();

    [LibraryImport(Library, EntryPoint = "cblas_sgemm")]
    private static partial void Gemm(
        int order, int leftForm, int rightForm, int rows, int columns, int depth,
        float alpha, float* left, int leftStride, float* right, int rightStride, float beta, float* result, int resultStride);
}
