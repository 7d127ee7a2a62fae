namespace Marginalia;

/// <summary>What a <see cref="ModelReport"/> shows.</summary>
public sealed record ReportOptions
{
    /// <summary>What the page calls the model.</summary>
    public string Name { get; init; } = "model";

    /// <summary>How to read the data.</summary>
    public ReadOptions Reading { get; init; } = new();

    /// <summary>The most items to draw, up to 1,000. By default 12, or 4 sequences of numbers.</summary>
    public int? Items { get; init; }

    /// <summary>The most states, symbols, clusters or topics to show, up to 100. By default 15.</summary>
    public int? Top { get; init; }

    /// <summary>Longer items are passed over. For trees and alignments it is 40 words by default.</summary>
    public int? MaxLength { get; init; }

    /// <summary>Fixes the samples that stand in for data.</summary>
    public long Seed { get; init; } = 1;
}
