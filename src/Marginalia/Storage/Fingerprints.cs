using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Storage;

/// <summary>Hashes by which a checkpoint knows what its run was given. Saved checkpoints depend on their values.</summary>
internal static class Fingerprints
{
    public static ulong Add<T>(ulong hash, ReadOnlySpan<T> values)
        where T : unmanaged
    {
        foreach (uint part in MemoryMarshal.Cast<T, uint>(values))
        {
            hash = RandomStream.Mix(hash + part + 1);
        }

        return hash;
    }

    public static ulong Add(ulong hash, Matrix<double> table) =>
        Enumerable.Range(0, table.Rows).Aggregate(hash, (sofar, row) => Add<double>(sofar, table[row]));

    public static string Show(ulong hash) => Invariant($"{hash:x16}");

    public static string Of(params IEnumerable<Matrix<double>> tables) => Show(tables.Aggregate(0UL, Add));

    public static string Of(ModelFile file) => Show(file.Tables.Values.Aggregate(0UL, (hash, table) =>
        Enumerable.Range(0, table.Rows).Aggregate(hash, (sofar, row) => Add<byte>(sofar, table.Bytes(row)))));
}
