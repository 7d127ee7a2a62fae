using Marginalia.Inference.Steering;
using Marginalia.Models.Common;

namespace Marginalia;

/// <summary>
/// A hidden Markov model under a constraint. It draws from the model given the constraint, and its cursors steer another model
/// with the same tokens. Making one does the costly work. It never changes, and any number of threads may use it at once.
/// </summary>
public sealed class Guide
{
    private readonly CompiledConstraint compiled;
    private readonly Stack<Weigher> idle = [];

    /// <summary>Compiles a constraint, and works out the chance of meeting it from everywhere.</summary>
    /// <param name="model">
    /// A <see cref="ChainModel"/> of symbols, a <see cref="RankHmm"/>, a <see cref="BlockHmm"/> or a checkpoint.
    /// </param>
    /// <param name="constraint">What the text must be like.</param>
    /// <exception cref="InputException">
    /// The model is no chain of symbols, or the constraint is faulty, too large or impossible.
    /// </exception>
    public Guide(Model model, Constraint constraint)
    {
        compiled = new CompiledConstraint(model, constraint).RequirePossible();
        idle.Push(new Weigher(Ahead));
    }

    /// <summary>The logarithm of the chance that a sequence drawn from the model meets the constraint.</summary>
    public double LogProbability => Ahead.LogProbability;

    /// <summary>The model's tokens. A token's id is its place here.</summary>
    public IReadOnlyList<string> Vocabulary => compiled.Words.Words;

    /// <summary>The id of the token that ends a text, or null if every text has the greatest length.</summary>
    public int? EndToken => compiled.Words.End;

    internal Lookahead Ahead => compiled.Ahead;

    internal IEnumerable<string> Doubts => compiled.Doubts;

    /// <summary>The id of a word or piece, or that of <c>&lt;unk&gt;</c> for a word that the model lacks.</summary>
    /// <param name="token">As in <see cref="Vocabulary"/>.</param>
    /// <exception cref="InputException">The model has neither.</exception>
    public int IdOf(string token) => compiled.IdOf(token) ?? throw new InputException(Data.Vocabulary.NotKnown(token));

    /// <summary>The text that some tokens spell, which is what the constraint sees. The end token spells nothing.</summary>
    /// <param name="tokens">Their ids.</param>
    /// <exception cref="InputException">An id is not in the vocabulary.</exception>
    public string Spell(IEnumerable<int> tokens)
    {
        int[] ids = [.. tokens];
        RequireKnown(ids);
        return compiled.Words.Spell(ids.Where(id => id != EndToken).Select(id => Vocabulary[id]));
    }

    /// <summary>
    /// Draws sequences of ids from exactly the model's distribution given the constraint, without the end token.
    /// </summary>
    /// <param name="count">How many.</param>
    /// <param name="seed">Fixes the draws.</param>
    public IEnumerable<IReadOnlyList<int>> Sample(int count, long seed = 1) => compiled.Draw(count, seed);

    /// <summary>A cursor before the first token of the text.</summary>
    /// <param name="prompt">
    /// Earlier tokens. They inform the model, and the constraint does not see them. After an end token the model starts afresh.
    /// </param>
    /// <exception cref="InputException">An id is not in the vocabulary.</exception>
    public GuideCursor Start(params ReadOnlySpan<int> prompt) => new(this, prompt);

    internal IEnumerable<IReadOnlyList<string>> SampleWords(int count, long seed) => compiled.DrawWords(count, seed);

    internal void RequireKnown(ReadOnlySpan<int> tokens)
    {
        int last = Vocabulary.Count - 1;
        if (tokens.IndexOfAnyExceptInRange(0, last) is >= 0 and int place)
        {
            throw new InputException(Invariant($"The model has no token {tokens[place]}. Give an id from 0 to {last}."));
        }
    }

    internal Loan Borrow()
    {
        lock (idle)
        {
            return new(idle, idle.TryPop(out Weigher? spare) ? spare : new Weigher(Ahead));
        }
    }

    /// <summary>Scratch space for one call, so that a cursor need hold none.</summary>
    internal readonly struct Loan(Stack<Weigher> idle, Weigher weigher) : IDisposable
    {
        public Weigher Weigher => weigher;

        public void Dispose()
        {
            lock (idle)
            {
                idle.Push(weigher);
            }
        }
    }
}
