using System.Text.Json;

namespace Marginalia.Learning;

/// <summary>How the tool, its messages and model files spell a method or any other choice.</summary>
internal static class ChoiceNames
{
    private static readonly Dictionary<Enum, string> Abbreviations = new()
    {
        [TrainingMethod.Variational] = "vb",
        [TrainingMethod.Collapsed] = "cvi",
        [TrainingMethod.TokenCollapsed] = "cvi-1",
        [TrainingMethod.BlockCollapsed] = "cvi-3",
        [TrainingMethod.StochasticCollapsed] = "scvi",
        [TrainingMethod.Stochastic] = "svi",
        [TrainingMethod.MetropolisHastings] = "mh",
    };

    /// <summary>The papers' abbreviation, or else the name with hyphens.</summary>
    public static string Of<TChoice>(TChoice choice)
        where TChoice : Enum =>
        Abbreviations.GetValueOrDefault(choice) ?? JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString());

    /// <summary>The choices as a message lists them: "em, vb or cvi".</summary>
    public static string Either(IReadOnlyList<TrainingMethod> methods) =>
        methods.Count == 1 ? Of(methods[0]) : $"{string.Join(", ", methods.SkipLast(1).Select(Of))} or {Of(methods[^1])}";

    /// <summary>The full name of the choice that a text abbreviates, or the text itself.</summary>
    public static string Expand(string text) =>
        Abbreviations.FirstOrDefault(pair => pair.Value.Equals(text, StringComparison.OrdinalIgnoreCase)).Key?.ToString() ?? text;
}
