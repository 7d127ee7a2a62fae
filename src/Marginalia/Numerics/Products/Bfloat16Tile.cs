using System.Runtime.InteropServices;

namespace Marginalia.Numerics.Products;

/// <summary>
/// The register tile of <see cref="Bfloat16Product"/>. .NET 10 has no intrinsic for <c>vdpbf16ps</c>, so this assembles its loop
/// for x64 Linux, as a function of (left, panel, the panel's end, result, the bytes in a row of the result).
/// </summary>
internal sealed partial class Bfloat16Tile
{
    public const int Rows = 6;
    public const int Columns = Vectors * 16;
    private const int Vectors = 4;
    private const int VectorBytes = 64;

    // The vector registers after the sums: a row of the panel, and two for a number of the left operand.
    private const int PanelRow = Rows * Vectors;
    private const int Factors = PanelRow + Vectors;

    private static readonly Opcode Load = new(Map: 1, Prefix: 0, 0x10);
    private static readonly Opcode Store = new(Map: 1, Prefix: 0, 0x11);
    private static readonly Opcode Xor = new(Map: 1, Prefix: 0, 0x57);
    private static readonly Opcode Add = new(Map: 1, Prefix: 0, 0x58);
    private static readonly Opcode Broadcast = new(Map: 2, Prefix: 1, 0x18);
    private static readonly Opcode MultiplyPairs = new(Map: 2, Prefix: 2, 0x52);

    private readonly List<byte> code = [];

    // rcx, rsi and rdi, by their numbers.
    private enum Pointer
    {
        Result = 1,
        Panel = 6,
        Left = 7,
    }

    /// <summary>The function's address, or zero if the system allows no new code.</summary>
    /// <param name="rowStep">The bytes between two rows of the left operand.</param>
    /// <param name="depthStep">The bytes between two of its pairs.</param>
    /// <param name="accumulate">Whether to add to the result.</param>
    public static nint Assemble(int rowStep, int depthStep, bool accumulate)
    {
        var tile = new Bfloat16Tile();
        tile.WriteLoop(rowStep, depthStep);
        tile.WriteStores(accumulate);
        return Install([.. tile.code]);
    }

    // The page is writable and then executable, never both.
    private static nint Install(byte[] code)
    {
        const int Read = 1, Write = 2, Execute = 4, PrivateAndAnonymous = 0x22;
        nint page = Map(0, code.Length, Read | Write, PrivateAndAnonymous, -1, 0);
        if (page == -1)
        {
            return 0;
        }

        Marshal.Copy(code, 0, page, code.Length);
        return Protect(page, code.Length, Read | Execute) == 0 ? page : 0;
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial nint Map(nint address, nint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "mprotect")]
    private static partial int Protect(nint address, nint length, int protection);

    private void WriteLoop(int rowStep, int depthStep)
    {
        for (int sum = 0; sum < PanelRow; sum++)
        {
            OnRegisters(Xor, sum, sum, sum);
        }

        int loop = code.Count;
        for (int vector = 0; vector < Vectors; vector++)
        {
            OnMemory(Load, PanelRow + vector, 0, Pointer.Panel, vector * VectorBytes);
        }

        for (int row = 0; row < Rows; row++)
        {
            OnMemory(Broadcast, Factors + (row % 2), 0, Pointer.Left, row * rowStep);
            for (int vector = 0; vector < Vectors; vector++)
            {
                OnRegisters(MultiplyPairs, (row * Vectors) + vector, Factors + (row % 2), PanelRow + vector);
            }
        }

        Advance(Pointer.Left, depthStep);
        Advance(Pointer.Panel, Vectors * VectorBytes);

        // cmp rsi, rdx; jb loop
        code.AddRange([0x48, 0x39, 0xD6, 0x0F, 0x82]);
        code.AddRange(BitConverter.GetBytes(loop - (code.Count + sizeof(int))));
    }

    private void WriteStores(bool accumulate)
    {
        for (int row = 0; row < Rows; row++)
        {
            for (int vector = 0; vector < Vectors; vector++)
            {
                int sum = (row * Vectors) + vector;
                if (accumulate)
                {
                    OnMemory(Add, sum, sum, Pointer.Result, vector * VectorBytes);
                }

                OnMemory(Store, sum, 0, Pointer.Result, vector * VectorBytes);
            }

            // add rcx, r8
            code.AddRange([0x4C, 0x01, 0xC1]);
        }

        // vzeroupper; ret
        code.AddRange([0xC5, 0xF8, 0x77, 0xC3]);
    }

    private void Advance(Pointer pointer, int bytes) =>
        code.AddRange([0x48, 0x81, (byte)(0xC0 | (int)pointer), .. BitConverter.GetBytes(bytes)]);

    private void OnRegisters(Opcode opcode, int target, int first, int second) => WriteEvex(opcode, target, first, second, 0xC0);

    private void OnMemory(Opcode opcode, int target, int first, Pointer pointer, int offset)
    {
        WriteEvex(opcode, target, first, (int)pointer, 0x80);
        code.AddRange(BitConverter.GetBytes(offset));
    }

    // The four bytes of a 512-bit EVEX prefix, which holds the registers' upper bits inverted; the opcode; and ModRM.
    private void WriteEvex(Opcode opcode, int target, int first, int second, int mode)
    {
        static int Not(int register, int bit) => (~register >> bit) & 1;
        int upper = (Not(target, 3) << 7) | (Not(second, 4) << 6) | (Not(second, 3) << 5) | (Not(target, 4) << 4);
        code.Add(0x62);
        code.Add((byte)(upper | opcode.Map));
        code.Add((byte)(((~first & 15) << 3) | 4 | opcode.Prefix));
        code.Add((byte)(0x40 | (Not(first, 4) << 3)));
        code.Add(opcode.Byte);
        code.Add((byte)(mode | ((target & 7) << 3) | (second & 7)));
    }

    private readonly record struct Opcode(int Map, int Prefix, byte Byte);
}
