using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace Marginalia.Reports;

/// <summary>
/// HTML or SVG that is safe by construction. It is made only from interpolated strings, whose literal parts are the markup
/// and whose holes are escaped, unless they are markup themselves. No method takes a string as markup.
/// </summary>
internal sealed class Markup
{
    private readonly StringBuilder text = new();

    public bool IsEmpty => text.Length == 0;

    public static Markup Of(Template template) => template.Result;

    public static Markup Join(IEnumerable<Markup> parts)
    {
        var whole = new Markup();
        foreach (Markup part in parts)
        {
            whole.text.Append(part.text);
        }

        return whole;
    }

    public void Add(Template template) => text.Append(template.Result.text);

    public override string ToString() => text.ToString();

    /// <summary>What the compiler makes of an interpolated string. Holes may stand in text, or in quoted attributes.</summary>
    [InterpolatedStringHandler]
    public readonly struct Template
    {
        public Template(int literalLength, int formattedCount) =>
            Result.text.EnsureCapacity(literalLength + (4 * formattedCount));

        public Markup Result { get; } = new();

        public void AppendLiteral(string literal) => Result.text.Append(literal);

        public void AppendFormatted(Markup? markup) => Result.text.Append(markup?.text);

        public void AppendFormatted(IEnumerable<Markup> parts) => AppendFormatted(Join(parts));

        /// <summary>A number has one decimal by default, which is enough for a coordinate.</summary>
        public void AppendFormatted(double number, string format = "0.#") =>
            AppendFormatted(number.ToString(format, CultureInfo.InvariantCulture));

        public void AppendFormatted(string? value)
        {
            foreach (Rune letter in (value ?? "").EnumerateRunes())
            {
                Result.text.Append(letter.Value switch
                {
                    '<' => "&lt;",
                    '>' => "&gt;",
                    '&' => "&amp;",
                    '"' => "&quot;",
                    '\'' => "&#39;",

                    // Control codes are no text, and overrides of direction would turn the words beside them around.
                    < 0x20 or (>= 0x7F and < 0xA0) or 0xFFFE or 0xFFFF => "\uFFFD",
                    (>= 0x202A and <= 0x202E) or (>= 0x2066 and <= 0x2069) => "\uFFFD",
                    _ => letter.ToString(),
                });
            }
        }
    }
}
