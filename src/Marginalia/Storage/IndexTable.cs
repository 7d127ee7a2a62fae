using System.Globalization;
using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Storage;

/// <summary>A vector of whole numbers, such as the places of a sparse table's entries. It needs format version 2.</summary>
internal sealed record IndexTable(int[] Values) : StoredTable(IsVector: true, Lines: null)
{
    public override int Rows => 1;

    public override int Columns => Values.Length;

    public override int ElementSize => sizeof(int);

    public override bool IsFinite => true;

    public override Span<byte> Bytes(int row) => MemoryMarshal.AsBytes(Values.AsSpan());

    public override int Format(int row, int column, Span<char> digits)
    {
        Values[column].TryFormat(digits, out int length, default, CultureInfo.InvariantCulture);
        return length;
    }

    public override StoredTable<TOther> As<TOther>() =>
        new(new Matrix<TOther>(Array.ConvertAll(Values, TOther.CreateTruncating), 0, 1, Columns, Columns), true, null);
}
