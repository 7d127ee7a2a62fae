namespace Marginalia;

/// <summary>Why training ended.</summary>
public enum StopReason
{
    /// <summary>It reached its limit of steps, epochs or minutes. More training may still help.</summary>
    Limit,

    /// <summary>The validation perplexity stopped improving.</summary>
    Converged,

    /// <summary>It was cancelled. The model is usable, and the checkpoint can be resumed.</summary>
    Cancelled,
}
