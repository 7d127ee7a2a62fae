using System.Globalization;

namespace Marginalia;

/// <summary>
/// A file, option or size that cannot be used. The message names the place, the cause and the remedy, and is fit to
/// show to a person as it is.
/// </summary>
public sealed class InputException : Exception
{
    internal InputException(string problem, string? path = null, int? line = null, Exception? cause = null)
        : base(Locate(path, line) + problem, cause)
    {
        Problem = problem;
        Path = path;
        Line = line;
    }

    /// <summary>The file at fault, or null when the problem is not in a file.</summary>
    public string? Path { get; }

    /// <summary>The line at fault, counted from one, or null when no single line is.</summary>
    public int? Line { get; }

    /// <summary>The message without its place.</summary>
    internal string Problem { get; }

    private static string Locate(string? path, int? line) => (path, line) switch
    {
        (null, null) => "",
        (null, _) => string.Create(CultureInfo.InvariantCulture, $"line {line}: "),
        (_, null) => $"{path}: ",
        _ => string.Create(CultureInfo.InvariantCulture, $"{path}:{line}: "),
    };
}
