using System.Globalization;
using System.Text;

namespace Marginalia.Inference.Automata;

/// <summary>A set of Unicode code points.</summary>
/// <param name="Edges">
/// Rising. The set holds those from the first up to the second, from the third up to the fourth, and so on.
/// </param>
internal sealed record CharacterSet(int[] Edges)
{
    public const int CodePoints = 0x110000;

    // No later character has a case.
    private const int LastCased = 0x1E943;

    // In the order of UnicodeCategory.
    private static readonly string[] CategoryNames =
        "Lu Ll Lt Lm Lo Mn Mc Me Nd Nl No Zs Zl Zp Cc Cf Cs Co Pc Pd Ps Pe Pi Pf Po Sm Sc Sk So Cn".Split(' ');

    private static readonly Lazy<ILookup<int, int>> ByFoldedCase = new(() =>
        Enumerable.Range(0, LastCased + 1).Where(point => Rune.IsValid(point) && HasCase(new Rune(point))).ToLookup(Fold));

    public static CharacterSet All { get; } = Range(0, CodePoints - 1);

    public static CharacterSet Range(int first, int last) => new([first, last + 1]);

    public static CharacterSet Of(int point) => Range(point, point);

    public static CharacterSet Of(string characters) => Union(characters.Select(letter => Of(letter)));

    public static CharacterSet Digits(bool onlyAscii) => onlyAscii ? Range('0', '9') : Categories("Nd")!;

    public static CharacterSet Spaces(bool onlyAscii) =>
        onlyAscii ? Of(" \t\n\v\f\r") : Union([Of("\t\n\v\f\r\u0085"), Categories("Z")!]);

    public static CharacterSet WordCharacters(bool onlyAscii) => onlyAscii
        ? Union([Range('a', 'z'), Range('A', 'Z'), Range('0', '9'), Of("_")])
        : Categories("L", "Mn", "Mc", "Nd", "Pc")!;

    /// <summary>The general categories with such names as <c>L</c> or <c>Lu</c>, or null if there are none.</summary>
    public static CharacterSet? Categories(params string[] names)
    {
        bool[] isChosen = Array.ConvertAll(CategoryNames, name => names.Contains(name) || names.Contains(name[..1]));
        List<int> edges = [];
        for (int point = 0; point <= CodePoints; point++)
        {
            bool isIn = point < CodePoints && isChosen[(int)CharUnicodeInfo.GetUnicodeCategory(point)];
            if (isIn != (edges.Count % 2 == 1))
            {
                edges.Add(point);
            }
        }

        return edges.Count > 0 ? new([.. edges]) : null;
    }

    public static CharacterSet Union(IEnumerable<CharacterSet> sets)
    {
        List<int> edges = [];
        foreach (int[] range in sets.SelectMany(set => set.Edges.Chunk(2)).OrderBy(range => range[0]))
        {
            if (edges.Count > 0 && range[0] <= edges[^1])
            {
                edges[^1] = Math.Max(edges[^1], range[1]);
            }
            else
            {
                edges.AddRange(range);
            }
        }

        return new([.. edges]);
    }

    /// <summary>How many of some rising edges are at or below a code point.</summary>
    public static int Passed(int[] edges, int point) => Array.BinarySearch(edges, point) is var at && at >= 0 ? at + 1 : ~at;

    public bool Contains(int point) => Passed(Edges, point) % 2 == 1;

    public CharacterSet Complement()
    {
        int[] edges = Edges is [0, .. var rest] ? rest : [0, .. Edges];
        return new(edges is [.. var inner, CodePoints] ? inner : [.. edges, CodePoints]);
    }

    public CharacterSet InEitherCase() => Union(ByFoldedCase.Value.Where(same => same.Any(Contains))
        .SelectMany(same => same.Select(Of)).Append(this));

    private static bool HasCase(Rune letter) => Rune.IsUpper(letter) || Rune.IsLower(letter);

    private static int Fold(int point) => Rune.ToLowerInvariant(Rune.ToUpperInvariant(new Rune(point))).Value;
}
