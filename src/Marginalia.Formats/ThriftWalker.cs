namespace Marginalia.Formats;

/// <summary>What a Thrift value must be.</summary>
/// <param name="Type">Its code in the compact protocol. All integers count as one type, and so do true and false.</param>
/// <param name="Parts">A list's one element, or a structure's fields from number 1. What is not given may be anything.</param>
internal sealed record ThriftShape(int Type, params ThriftShape[] Parts)
{
    public const int Truth = 1;
    public const int Byte = 3;
    public const int Integer = 6;
    public const int Double = 7;
    public const int Bytes = 8;
    public const int List = 9;
    public const int Structure = 12;
}

/// <summary>Passes over a structure in Thrift's compact protocol, and throws unless it has its shape and fits.</summary>
/// <param name="stream">The bytes, at the start of the structure.</param>
/// <param name="end">The place that it must not run past.</param>
internal sealed class ThriftWalker(Stream stream, long end)
{
    private const int Deepest = 16;

    /// <summary>The last structure's integers, by the numbers of the field around them, or zero, and their own.</summary>
    public Dictionary<(int Outer, int Field), long> Integers { get; } = [];

    public static void Require(bool holds, string fault)
    {
        if (!holds)
        {
            throw new InvalidDataException(fault);
        }
    }

    public void Walk(ThriftShape shape)
    {
        Integers.Clear();
        PassStructure(shape, 0, 0);
    }

    private void PassStructure(ThriftShape? shape, int outer, int depth)
    {
        // A field starts with its type, and with its number as a step from the last one or else in full.
        long field = 0;
        for (int start = ReadByte(); start != 0; start = ReadByte())
        {
            field = start >> 4 == 0 ? ReadSigned() : field + (start >> 4);
            Require(field is > 0 and <= short.MaxValue, "a field has no number");
            long? value = Pass(start & 15, shape?.Parts.ElementAtOrDefault((int)field - 1), (int)field, depth);
            if (value is not null && depth < 2)
            {
                Integers[(outer, (int)field)] = value.Value;
            }
        }
    }

    /// <summary>Passes over one value, and gives it if it is an integer.</summary>
    private long? Pass(int code, ThriftShape? shape, int field, int depth)
    {
        int type = code switch
        {
            2 => ThriftShape.Truth,
            4 or 5 => ThriftShape.Integer,
            _ => code,
        };
        Require(depth < Deepest && type == (shape?.Type ?? type), "a field has the wrong type");
        switch (type)
        {
            case ThriftShape.Integer:
                return ReadSigned();
            case ThriftShape.Byte or ThriftShape.Double or ThriftShape.Bytes:
                ulong size = type == ThriftShape.Byte ? 1UL : sizeof(double);
                long length = Fitting(type == ThriftShape.Bytes ? ReadUnsigned() : size);
                stream.Position += length;
                break;
            case ThriftShape.List:
                PassList(shape?.Parts[0], field, depth + 1);
                break;
            case ThriftShape.Structure:
                PassStructure(shape, field, depth + 1);
                break;
            default:
                Require(type == ThriftShape.Truth, "a field has an unknown type");
                break;
        }

        return null;
    }

    private void PassList(ThriftShape? element, int field, int depth)
    {
        int start = ReadByte();
        for (long left = Fitting(start >> 4 == 15 ? ReadUnsigned() : (ulong)(start >> 4)); left > 0; left--)
        {
            // Parquet's metadata has no lists of truths, which are written otherwise than fields.
            Require((start & 15) >= ThriftShape.Byte, "a list has the wrong type");
            Pass(start & 15, element, field, depth);
        }
    }

    private long Fitting(ulong length)
    {
        Require(length <= (ulong)Math.Max(0, end - stream.Position), "a length runs past the end");
        return (long)length;
    }

    private int ReadByte()
    {
        Fitting(1);
        return stream.ReadByte();
    }

    private ulong ReadUnsigned()
    {
        ulong value = 0;
        for (int shift = 0, next = 0x80; next >= 0x80; shift += 7)
        {
            Require(shift < 64, "a number is too long");
            next = ReadByte();
            value |= (ulong)(next & 0x7f) << shift;
        }

        return value;
    }

    // The lowest bit is the sign.
    private long ReadSigned()
    {
        ulong value = ReadUnsigned();
        return (long)(value >> 1) ^ -(long)(value & 1);
    }
}
