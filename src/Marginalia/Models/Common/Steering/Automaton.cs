using Marginalia.Inference.Automata;

namespace Marginalia;

/// <summary>
/// A condition on a sequence of tokens, for a <see cref="Constraint"/>. It never changes and belongs to no model: it becomes a
/// minimal automaton over a vocabulary when it is used, and any fault is reported then. The limit is 50,000 states.
/// </summary>
public sealed class Automaton
{
    private Automaton(Func<TokenAutomata, Dfa> compile) => Compile = compile;

    internal Func<TokenAutomata, Dfa> Compile { get; }

    /// <summary>Texts that hold at least one of some phrases, as whole words. A word that the model lacks is in none.</summary>
    /// <param name="phrases">Words with spaces between them, or for word pieces any text.</param>
    public static Automaton Containing(params IEnumerable<string> phrases)
    {
        string[] copy = [.. phrases];
        return new(tokens => tokens.Containing(copy, atEnd: false));
    }

    /// <summary>Texts that end with a phrase.</summary>
    /// <param name="phrase">Words with spaces between them, or for word pieces any text.</param>
    public static Automaton EndingWith(string phrase) => new(tokens => tokens.Containing([phrase], atEnd: true));

    /// <summary>
    /// Texts that match a regular expression as a whole: words joined by single spaces, or pieces as they decode.
    /// </summary>
    /// <param name="pattern">The usual syntax, without look-around and back-references.</param>
    public static Automaton Matching(string pattern)
    {
        ArgumentNullException.ThrowIfNull(pattern);
        return new(tokens => tokens.Matching(pattern));
    }

    /// <summary>Sequences of a certain number of tokens.</summary>
    /// <param name="least">The fewest.</param>
    /// <param name="most">The most, or null for any number.</param>
    public static Automaton OfLength(int least, int? most)
    {
        TrainingOptions.RequireAtLeast(0, least, "least");
        TrainingOptions.RequireAtLeast(least, most, "most");
        return new(tokens => tokens.Length(least, most));
    }

    /// <summary>
    /// An automaton of your own, which reads the entries of the model's vocabulary. It never reads the end word.
    /// </summary>
    /// <typeparam name="TState">Anything that can be compared for equality, such as a number or a tuple.</typeparam>
    /// <param name="start">The state before the first token.</param>
    /// <param name="move">The state after a token. It is called once for each token and each state that is reached.</param>
    /// <param name="accepts">Whether the text may end in a state.</param>
    public static Automaton OverWords<TState>(TState start, Func<TState, string, TState> move, Func<TState, bool> accepts)
        where TState : notnull
    {
        ArgumentNullException.ThrowIfNull(move);
        ArgumentNullException.ThrowIfNull(accepts);
        return new(tokens => tokens.Explore(start, (state, id) => move(state, tokens.Words.Words[id]), accepts));
    }

    /// <summary>An automaton of your own, which reads token ids: places in the model's vocabulary.</summary>
    /// <inheritdoc cref="OverWords"/>
    public static Automaton OverIds<TState>(TState start, Func<TState, int, TState> move, Func<TState, bool> accepts)
        where TState : notnull
    {
        ArgumentNullException.ThrowIfNull(move);
        ArgumentNullException.ThrowIfNull(accepts);
        return new(tokens => tokens.Explore(start, move, accepts));
    }

    /// <summary>What both accept.</summary>
    /// <param name="other">The second condition.</param>
    public Automaton And(Automaton other) => With(other, (first, second) => first.And(second));

    /// <summary>What either accepts.</summary>
    /// <param name="other">The second condition.</param>
    public Automaton Or(Automaton other) => With(other, (first, second) => first.Or(second));

    /// <summary>
    /// Tokens that this accepts, followed by tokens that another does. Each part is spelt as a text of its own.
    /// </summary>
    /// <param name="other">The condition on the rest.</param>
    public Automaton Then(Automaton other) => With(other, (first, second) => first.Then(second));

    /// <summary>What this does not accept.</summary>
    public Automaton Not() => new(tokens => Compile(tokens).Not());

    private Automaton With(Automaton other, Func<Dfa, Dfa, Dfa> combine)
    {
        ArgumentNullException.ThrowIfNull(other);
        return new(tokens => combine(Compile(tokens), other.Compile(tokens)));
    }
}
