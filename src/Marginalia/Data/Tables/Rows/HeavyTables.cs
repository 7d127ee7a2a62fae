namespace Marginalia.Data;

/// <summary>The part of the seam to Marginalia.Formats that gives tables.</summary>
internal abstract class HeavyTables : HeavyFormats
{
    /// <inheritdoc cref="HeavyFormats.For"/>
    public static new HeavyTables For(string format, string name) => (HeavyTables)HeavyFormats.For(format, name);

    /// <summary>The rows of one sheet. The stream can seek.</summary>
    public abstract RowSource OpenWorkbook(Stream stream, string name, ReadOptions options, ReadLog log);

    /// <summary>The rows of a Parquet file. The stream can seek.</summary>
    public abstract RowSource OpenParquet(Stream stream, string name);
}
