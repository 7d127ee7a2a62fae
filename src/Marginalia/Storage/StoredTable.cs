using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Storage;

/// <summary>A table of a file, in either precision. A vector has one row. Tables from JSON know the line of each row.</summary>
internal abstract record StoredTable(bool IsVector, IReadOnlyList<int>? Lines)
{
    public abstract int Rows { get; }

    public abstract int Columns { get; }

    /// <summary>The bytes of one number.</summary>
    public abstract int ElementSize { get; }

    public abstract bool IsFinite { get; }

    public static StoredTable Of<T>(Matrix<T> values, bool isVector = false)
        where T : unmanaged, IFloatingPointIeee754<T> => new StoredTable<T>(values, isVector, null);

    public abstract Span<byte> Bytes(int row);

    /// <summary>Writes the shortest digits that read back to the same number, and says how many there are.</summary>
    public abstract int Format(int row, int column, Span<char> digits);

    /// <summary>This table, or a copy of it in the other precision.</summary>
    public abstract StoredTable<TOther> As<TOther>()
        where TOther : unmanaged, IFloatingPointIeee754<TOther>;
}

internal sealed record StoredTable<T>(Matrix<T> Values, bool IsVector, IReadOnlyList<int>? Lines) : StoredTable(IsVector, Lines)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    public override int Rows => Values.Rows;

    public override int Columns => Values.Columns;

    public override int ElementSize => Unsafe.SizeOf<T>();

    public override bool IsFinite => Values.IsFinite();

    public override Span<byte> Bytes(int row) => MemoryMarshal.AsBytes(Values[row]);

    public override int Format(int row, int column, Span<char> digits)
    {
        Values[row, column].TryFormat(digits, out int length, default, CultureInfo.InvariantCulture);
        return length;
    }

    public override StoredTable<TOther> As<TOther>() =>
        this as StoredTable<TOther> ?? new(Values.Converted<T, TOther>(), IsVector, Lines);
}
