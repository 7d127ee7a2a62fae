namespace Marginalia.Numerics.Vectors;

/// <summary>
/// What a token's topic is drawn from. Each table has a column for each topic, and zeros up to a whole cache line.
/// </summary>
/// <param name="Topics">How many of the columns are topics.</param>
/// <param name="ByWord">words × topics: the tokens.</param>
/// <param name="ByDocument">documents × topics: the same.</param>
/// <param name="Totals">Each topic's tokens.</param>
/// <param name="DocumentPrior">Each topic's pseudo-count in a document.</param>
/// <param name="WordPrior">A word's pseudo-count in a topic.</param>
/// <param name="WordPriorTotal">Its sum over the vocabulary.</param>
internal readonly record struct TopicCounts<T>(
    int Topics, Matrix<T> ByWord, Matrix<T> ByDocument, T[] Totals, T[] DocumentPrior, T WordPrior, T WordPriorTotal)
    where T : unmanaged;

/// <summary>Tokens in waves. No two tokens of a wave share a word or a document, and all numbers must be in range.</summary>
/// <param name="Words">Each token's word.</param>
/// <param name="Documents">Its document.</param>
/// <param name="Topics">Its topic.</param>
/// <param name="Sizes">The number of tokens in each wave.</param>
internal readonly record struct TokenWaves(int[] Words, int[] Documents, int[] Topics, byte[] Sizes)
{
    public const int Widest = 16;
}
