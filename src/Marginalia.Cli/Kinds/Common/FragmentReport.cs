using System.Text.Json.Nodes;
using Marginalia.Models.Grammars;

namespace Marginalia.Cli.Kinds;

/// <summary>What <c>info</c> shows of a tree-substitution grammar.</summary>
internal static class FragmentReport
{
    private const int DefaultCount = 15;

    public static readonly Flag<int?> Count =
        Flag.Count("--fragments", $"How many of the commonest fragments to show; {DefaultCount} by default.");

    public static void Add(Report report, FrozenFragments grammar, IEnumerable<Fragment> fragments, Call call)
    {
        int? count = call.Get(Count);
        TrainingOptions.RequireAtLeast(0, count, "fragments");
        if (grammar.Acceptance is { } share)
        {
            report.AddNumber("acceptance", 100 * share, "0.0", "percent of the last sweep's proposals");
        }

        // Single rules would fill the list, and say nothing that a plain grammar does not.
        Fragment[] shown = [.. fragments.Where(fragment => fragment.Rules > 1).Take(count ?? DefaultCount)];
        foreach ((int rank, Fragment fragment) in shown.Index())
        {
            var entry = new JsonObject { ["brackets"] = fragment.Brackets, ["count"] = fragment.Count };
            report.Add($"fragment_{rank + 1}", entry, $"{fragment.Count,6}  {fragment.Brackets}");
        }
    }
}
