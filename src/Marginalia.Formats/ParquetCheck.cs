using System.Buffers.Binary;
using Parquet.Meta;
using static Marginalia.Formats.ThriftWalker;

namespace Marginalia.Formats;

/// <summary>
/// Checks a Parquet file's footer and the headers of its pages before the library sees them. It believes their types and
/// lengths, so a damaged one makes it allocate gigabytes or loop without end.
/// </summary>
internal static class ParquetCheck
{
    private const int DataPage = 5;
    private const int DictionaryPage = 7;
    private const int SecondDataPage = 8;

    // The structures of parquet.thrift.
    private static readonly ThriftShape Truth = new(ThriftShape.Truth);
    private static readonly ThriftShape Number = new(ThriftShape.Integer);
    private static readonly ThriftShape Text = new(ThriftShape.Bytes);
    private static readonly ThriftShape Other = Of();
    private static readonly ThriftShape Pairs = ListOf(Of(Text, Text));
    private static readonly ThriftShape Statistics = Of(Text, Text, Number, Number, Text, Text, Truth, Truth);
    private static readonly ThriftShape Sizes = Of(Number, ListOf(Number), ListOf(Number));

    private static readonly ThriftShape Column = Of(
        Number, ListOf(Number), ListOf(Text), Number, Number, Number, Number, Pairs, Number, Number, Number, Statistics,
        ListOf(Of(Number, Number, Number)), Number, Number, Sizes, Of(Other, ListOf(Number)));

    private static readonly ThriftShape Chunk = Of(Text, Number, Column, Number, Number, Number, Number, Other, Text);
    private static readonly ThriftShape Group = Of(ListOf(Chunk), Number, Number, ListOf(Other), Number, Number, Number);
    private static readonly ThriftShape Field = Of(Number, Number, Number, Text, Number, Number, Number, Number, Number, Other);
    private static readonly ThriftShape Footer =
        Of(Number, ListOf(Field), Number, ListOf(Group), Pairs, Text, ListOf(Other), Other, Text);

    private static readonly ThriftShape Page = Of(
        Number, Number, Number, Number,
        Of(Number, Number, Number, Number, Statistics),
        Other,
        Of(Number, Number, Truth),
        Of(Number, Number, Number, Number, Number, Number, Truth, Statistics));

    /// <summary>The file ends in its footer, the footer's length, and PAR1.</summary>
    public static void RequireFooter(Stream stream)
    {
        Span<byte> last = stackalloc byte[8];
        long end = stream.Length - last.Length;
        stream.Position = Math.Max(0, end);
        stream.ReadExactly(last);
        long start = end - BinaryPrimitives.ReadUInt32LittleEndian(last);
        Require(last.EndsWith("PAR1"u8) && start >= 4, "it has no footer");
        stream.Position = start;
        new ThriftWalker(stream, end).Walk(Footer);
        stream.Position = 0;
    }

    /// <summary>A column's pages follow each other within the file, until they have given all its values.</summary>
    public static void RequirePages(Stream stream, ColumnMetaData column, string name)
    {
        long[] starts = [column.DictionaryPageOffset ?? 0, column.DataPageOffset, column.IndexPageOffset ?? 0];
        long length = stream.Length;
        var walker = new ThriftWalker(stream, length);
        stream.Position = starts.Where(start => start != 0).DefaultIfEmpty().Min();
        for (long left = column.NumValues; left > 0;)
        {
            walker.Walk(Page);
            long Get(int outer, int field) => walker.Integers.GetValueOrDefault((outer, field));
            (long expanded, long stored) = (Get(0, 2), Get(0, 3));
            Require(expanded >= 0 && stored >= 0 && stored <= length - stream.Position, "a page runs past the end");
            Compression.RequireProportion(expanded, length, name);
            (long values, long entries) = (Get(DataPage, 1) + Get(SecondDataPage, 1), Get(DictionaryPage, 1));
            Require(values >= 0 && values <= left && entries >= 0 && entries <= 8 * expanded, "a page has too many values");
            left -= values;
            stream.Position += stored;
        }
    }

    private static ThriftShape Of(params ThriftShape[] fields) => new(ThriftShape.Structure, fields);

    private static ThriftShape ListOf(ThriftShape element) => new(ThriftShape.List, element);
}
