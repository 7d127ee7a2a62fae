using System.Globalization;
using ZstdSharp;
using ZstdSharp.Unsafe;

namespace Marginalia.Formats;

/// <summary>The readers that need large libraries. The core package finds this class by its name.</summary>
internal sealed class LibraryFormats : HeavyTables
{
    /// <summary>A value as a clean CSV file would have it.</summary>
    public static string TextOf<T>(T value) => value switch
    {
        null => "",
        DateTime moment => moment.ToString(
            moment.TimeOfDay == default ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture),
        IFormattable number => number.ToString(null, CultureInfo.InvariantCulture),
        _ => value.ToString() ?? "",
    };

    /// <summary>Runs a library's code, which throws all manner of exceptions on a damaged file.</summary>
    public static TResult Guard<TResult>(string name, string what, Func<TResult> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (error is not InputException)
        {
            string problem = $"The {what} cannot be read ({ReadLog.Shorten(error.Message)}). It may be damaged, cut off or "
                + "locked with a password. Save it again, or as CSV.";
            throw new InputException(problem, name, cause: error);
        }
    }

    public override Stream ExpandZstd(Stream stored)
    {
        // Large dumps are written with --long=31.
        var expanded = new DecompressionStream(stored);
        expanded.SetParameter(ZSTD_dParameter.ZSTD_d_windowLogMax, Environment.Is64BitProcess ? 31 : 27);
        return new Checked(expanded);
    }

    public override Stream ExpandBzip2(Stream stored) => new Checked(new Bzip2Members(stored));

    public override RowSource OpenWorkbook(Stream stream, string name, ReadOptions options, ReadLog log) =>
        Workbook.Open(stream, name, options, log);

    public override RowSource OpenParquet(Stream stream, string name) => ParquetTable.Open(stream, name);

    /// <summary>Gives every failure of a decompressor the one type that gzip's have.</summary>
    private sealed class Checked(Stream expanded) : ForwardStream
    {
        public override int Read(Span<byte> buffer)
        {
            try
            {
                return expanded.Read(buffer);
            }
            catch (Exception error) when (error is EndOfStreamException or not IOException)
            {
                throw new InvalidDataException(error.Message, error);
            }
        }

        protected override void Dispose(bool disposing)
        {
            expanded.Dispose();
            base.Dispose(disposing);
        }
    }
}
