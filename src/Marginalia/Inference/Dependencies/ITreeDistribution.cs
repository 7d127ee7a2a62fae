namespace Marginalia.Inference.Dependencies;

/// <summary>The weighted dependency trees of one sentence. Asking a question may use the weights up.</summary>
internal interface ITreeDistribution
{
    /// <summary>The logarithm of the total weight.</summary>
    double LogTotal();

    /// <summary>p(head | child) at [child, head + 1], with the root in column 0. All zero if there is no tree.</summary>
    double[,] Marginals();

    /// <summary>Each word's head in the best analysis, with -1 for the root; or null if there is no tree.</summary>
    int[]? BestTree();
}
