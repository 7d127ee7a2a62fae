namespace Marginalia;

/// <summary>Where a training run stands. Counts include the runs that it resumes.</summary>
public sealed record TrainingProgress
{
    internal TrainingProgress()
    {
    }

    /// <summary>The updates made.</summary>
    public long Steps { get; internal init; }

    /// <summary>The passes over the data, with the fraction of the current one.</summary>
    public double Epochs { get; internal init; }

    /// <summary>The tokens trained on, counted again in each epoch.</summary>
    public long Tokens { get; internal init; }

    /// <summary>Wall-clock time, with validation and checkpoints.</summary>
    public TimeSpan Elapsed { get; internal init; }

    /// <summary>The share of the budget that is used, from 0 to 1.</summary>
    public double Fraction { get; internal init; }

    /// <summary>An estimate of the time left.</summary>
    public TimeSpan Remaining { get; internal init; }

    /// <summary>The rate of this run's training steps alone, leaving out the first, which compiles the kernels.</summary>
    public double TokensPerSecond { get; internal init; }

    /// <summary>The mean log-likelihood of a training token, in nats, over the steps since the last check.</summary>
    public double Objective { get; internal init; }

    /// <summary>The lowest validation perplexity so far, which is the kept model's. Null before the first check.</summary>
    public double? ValidPerplexity { get; internal init; }

    /// <summary>What has gone wrong so far without stopping the run.</summary>
    internal IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Whether <see cref="Remaining"/> rests on a budget, or on enough steps to be worth showing.</summary>
    internal bool KnowsRemaining { get; init; }

    /// <summary>Whether a step has been taken since the run began or was resumed.</summary>
    internal bool HasStepped { get; init; }

    /// <summary>At the end, where the model was saved.</summary>
    internal string? ModelPath { get; init; }
}
