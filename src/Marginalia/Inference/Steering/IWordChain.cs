using Marginalia.Numerics;

namespace Marginalia.Inference.Steering;

/// <summary>
/// A hidden Markov chain over words, as operations, so that a factored or sparse model is never expanded. The first state emits
/// the first word, and the end word is a word like any other. Vectors have an entry for each state. They are not normalised:
/// an entry is zero or between 1 and e^600, so they must stay in double precision. Thread-safe.
/// </summary>
internal interface IWordChain
{
    int States { get; }

    /// <summary>Gives the first state's distribution.</summary>
    void Start(Span<double> states);

    /// <summary>Gives one row of the transition.</summary>
    void MovesFrom(int state, Span<double> states);

    /// <summary>Gives a state's probability of every word.</summary>
    void EmissionsOf(int state, Span<double> words);

    /// <summary>Gives every state's probability of a word. It allocates nothing.</summary>
    void Emitting(int word, Span<double> states);

    /// <summary>
    /// next ← now · transition, for one row, which is often sparse. Once a thread is warm it allocates nothing.
    /// </summary>
    void Forward(Matrix<double> now, Matrix<double> next);

    /// <summary>earlier[row] ← transition · later[row], for each row.</summary>
    void Backward(Matrix<double> later, Matrix<double> earlier);

    /// <summary>Adds each word's probabilities under the states to the row of its class, unless that is negative.</summary>
    void AddClassMasses(int[] classOfWord, Matrix<double> masses);

    /// <summary>Fills in the sums of the first <paramref name="count"/> entries. It allocates nothing.</summary>
    void Weigh(WordSums sums, int count);
}

/// <summary>
/// Two sums over the states for each of some words. With e = the emissions of Words[i]:
/// Weighted[i] = Weights[Rows[i]] · e, and Plain[i] = Weights[0] · e.
/// </summary>
internal sealed record WordSums(Matrix<double> Weights, int[] Words, int[] Rows, double[] Weighted, double[] Plain);
