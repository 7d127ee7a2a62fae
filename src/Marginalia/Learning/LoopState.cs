using System.Text.Json.Serialization;

namespace Marginalia.Learning;

/// <summary>The training loop's position and memory, as a checkpoint stores it.</summary>
internal sealed class LoopState
{
    public long Steps { get; set; }

    public int Epoch { get; set; }

    /// <summary>The next batch of the epoch.</summary>
    public int Batch { get; set; }

    public long Tokens { get; set; }

    public double Seconds { get; set; }

    /// <summary>The budget from which the first run chose its sizes.</summary>
    public double? PlannedMinutes { get; set; }

    /// <summary>The log-likelihood of the steps since the last check.</summary>
    public double RecentLogLikelihood { get; set; }

    public long RecentTokens { get; set; }

    /// <summary>Checks in a row that did not improve on the best.</summary>
    public int Stalls { get; set; }

    public int Halvings { get; set; }

    public List<CurvePoint> History { get; set; } = [];
}

/// <summary>One check of the learning curve. It has no time in it, so that equal runs write equal files.</summary>
internal sealed record CurvePoint(long Steps, long Tokens, double Objective, double? ValidPerplexity);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    RespectNullableAnnotations = true)]
[JsonSerializable(typeof(LoopState))]
internal sealed partial class LoopJson : JsonSerializerContext;
