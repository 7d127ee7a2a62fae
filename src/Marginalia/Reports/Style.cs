namespace Marginalia.Reports;

/// <summary>The page's style sheet. A colour class sets <c>--c</c>, and each shape says how it uses that.</summary>
internal static class Style
{
    /// <summary>The class of whatever has no colour of its own.</summary>
    public const string Grey = "grey";

    private static readonly string[] Palette =
    [
        "#3b7dd8", "#f08a24", "#2fa66a", "#e0475b", "#8e62d0", "#17aebf", "#d9b310", "#e36bb4",
        "#9a6a43", "#86b82a", "#3f4fb5", "#b8431a", "#13786f", "#a3306f", "#7fb2f0", "#f0a58f",
    ];

    public static Markup Sheet => Markup.Of($$"""
        :root{--page:#f5f4f0;--card:#fff;--ink:#1e2430;--soft:#646c7a;--rule:#e4e3de;--c:#3b7dd8;color-scheme:light dark}
        @media (prefers-color-scheme:dark){:root{--page:#14171c;--card:#1d2129;--ink:#e8eaee;--soft:#9aa3b2;--rule:#323843} }
        *{box-sizing:border-box}
        body{margin:0 auto;padding:32px 20px;max-width:1120px;background:var(--page);color:var(--ink);
          font:15px/1.45 Inter,system-ui,-apple-system,'Segoe UI',sans-serif}
        h1{margin:0;font-size:34px;letter-spacing:-.02em}
        h2{margin:0;font-size:19px}
        h3{margin:0 0 6px;font-size:13px;font-weight:600;color:var(--soft)}
        .brand{margin:0;font-size:12px;font-weight:600;letter-spacing:.1em;text-transform:uppercase;color:var(--c)}
        .caption{margin:2px 0 16px;font-size:13.5px;color:var(--soft)}
        .caption:empty{margin-bottom:8px}
        .caption:last-child{margin-bottom:0}
        nav{display:flex;flex-wrap:wrap;gap:6px}
        nav a{padding:3px 12px;border:1px solid var(--rule);border-radius:14px;background:var(--card);font-size:13px;
          color:inherit;text-decoration:none}
        section{margin-top:18px;padding:20px 24px;border:1px solid var(--rule);border-radius:12px;background:var(--card)}
        dl{display:flex;flex-wrap:wrap;gap:12px 36px;margin:0}
        dt{font-size:12px;color:var(--soft)}
        dd{margin:0;font-size:20px;font-weight:600;overflow-wrap:anywhere}
        details{margin-top:14px;font-size:13px;color:var(--soft)}
        details dl{margin-top:8px;gap:8px 24px}
        details dd{font-size:13px;color:var(--ink)}
        .flow{display:flex;flex-wrap:wrap;align-items:flex-start;gap:24px 36px}
        .flow+.flow{margin-top:16px}
        figure{margin:0;max-width:100%;overflow-x:auto}
        .stack figure+figure{margin-top:16px}
        svg{display:block;height:auto;max-width:100%;font-size:13px;fill:var(--ink)}
        text{text-anchor:middle;unicode-bidi:isolate}
        .start{text-anchor:start}
        .end{text-anchor:end}
        .small{font-size:11px}
        .soft{fill:var(--soft);color:var(--soft)}
        .bold{font-weight:600}
        .white{fill:#fff}
        .halo{paint-order:stroke;stroke:var(--card);stroke-width:4px;stroke-linejoin:round}
        .word{font-size:14px;font-weight:500}
        .grid{fill:none;stroke:var(--rule)}
        .line{fill:none;stroke:var(--c);stroke-width:1.6;stroke-linejoin:round;stroke-linecap:round}
        .dots{fill:none;stroke:var(--c);stroke-linecap:round}
        .ink{--c:var(--ink)}
        .dashed{stroke-dasharray:4 4}
        .solid{fill:var(--c)}
        .node{fill:color-mix(in srgb,var(--c) 20%,var(--card));stroke:var(--c);stroke-width:1.4}
        .chosen{fill:none;stroke:var(--ink);stroke-width:1.5}
        .cards{display:grid;grid-template-columns:repeat(auto-fill,minmax(190px,1fr));gap:12px}
        .card{padding:10px 12px;border:1px solid var(--rule);border-top:3px solid var(--c);border-radius:8px;min-width:0}
        .card h3{display:flex;justify-content:space-between;gap:8px;font-size:14px;color:var(--ink);overflow-wrap:anywhere}
        .card small{font-size:12px;font-weight:400;color:var(--soft);white-space:nowrap}
        .card p{display:flex;justify-content:space-between;align-items:baseline;gap:8px;margin:2px 0;padding:0 5px;
          border-radius:3px;font-size:13.5px;
          background:linear-gradient(90deg,color-mix(in srgb,var(--c) 24%,transparent) var(--w),transparent 0)}
        .card bdi{min-width:0;overflow-wrap:anywhere}
        .steps{display:flex;flex-wrap:wrap;gap:4px 3px;margin:0 0 10px}
        .steps span{padding:2px 6px 1px;border-bottom:2px solid var(--c);border-radius:5px 5px 0 0;text-align:center;
          background:color-mix(in srgb,var(--c) 18%,transparent);line-height:1.25}
        .steps small{display:block;font-size:10px;color:var(--soft)}
        .legend{display:flex;flex-wrap:wrap;gap:4px 16px;margin:0 0 14px;font-size:12.5px;color:var(--soft)}
        .legend i{display:inline-block;width:10px;height:10px;margin-right:5px;border-radius:3px;background:var(--c)}
        .mix{display:flex;min-width:320px;height:22px;border-radius:5px;overflow:hidden;background:var(--rule)}
        .mix span{border-right:1px solid var(--card);background:color-mix(in srgb,var(--c) 65%,var(--card));overflow:hidden;
          font-size:11px;line-height:22px;text-align:center}
        table{border-collapse:collapse;width:100%;font-size:13.5px}
        th{font-size:12px;font-weight:500;color:var(--soft);text-align:left}
        td,th{padding:5px 14px 5px 0;border-bottom:1px solid var(--rule)}
        .grey{--c:#9aa1ad}
        .sure{--c:#1f9d78}
        .likely{--c:#e3a312}
        .doubtful{--c:#e0475b}
        .high{--c:#1c9489}
        .low{--c:#c9955a}
        {{Palette.Select((colour, place) => Markup.Of($".c{place}{"{"}--c:{colour}{"}"}"))}}
        @media print{body{background:none}figure,.card{break-inside:avoid}*{print-color-adjust:exact} }
        """);

    /// <summary>The key to <see cref="OfConfidence"/>.</summary>
    public static (string Colour, string Name)[] ConfidenceKey =>
        [("sure", "80% or more"), ("likely", "50% to 80%"), ("doubtful", "under 50%")];

    /// <summary>The colour class of a place among the things shown, or grey for -1. Colours repeat.</summary>
    public static string Colour(int place) => place < 0 ? Grey : $"c{place % Palette.Length}";

    /// <summary>The colour class of a probability, as it reads when rounded to percent.</summary>
    public static string OfConfidence(double? probability) => probability switch
    {
        null => Grey,
        >= 0.795 => "sure",
        >= 0.495 => "likely",
        _ => "doubtful",
    };
}
