using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>The names that people and programs give to columns of certain uses.</summary>
internal static partial class ColumnNames
{
    [GeneratedRegex(@"^(Unnamed: \d+(_level_\d+)?|Unnamed: 0\.\d+|__index_level_\d+__|__null_dask_index__|\.\.\.1|rownames)$")]
    public static partial Regex OfIndex();

    [GeneratedRegex(
        "^(date|datetime|time|timestamp|year|month|day|week|period|t|ds)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    public static partial Regex OfTime();

    [GeneratedRegex(@"^((?i:id|index|idx|no|row)|.*([_ .](?i:id)|[a-z]Id|[a-z]ID))$", RegexOptions.CultureInvariant)]
    public static partial Regex OfId();

    [GeneratedRegex(
        "^(text|sentence|document|content|body|tokens|words?|token|form)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    public static partial Regex OfText();
}
