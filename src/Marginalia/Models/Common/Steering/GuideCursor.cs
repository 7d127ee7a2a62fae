using System.Numerics;
using Marginalia.Inference.Steering;

namespace Marginalia;

/// <summary>
/// A place in a text that a <see cref="Guide"/> follows. It holds one number for each hidden state. Advancing and weighing
/// allocate nothing. One thread at a time may use it.
/// </summary>
public sealed class GuideCursor
{
    private readonly Guide guide;
    private readonly double[] belief;
    private Progress progress;

    internal GuideCursor(Guide guide, ReadOnlySpan<int> prompt)
    {
        this.guide = guide;
        guide.RequireKnown(prompt);
        belief = [.. guide.Ahead.LogStart];
        foreach (int token in prompt[(guide.EndToken is { } end ? prompt.LastIndexOf(end) + 1 : 0)..])
        {
            Observe(token);
        }
    }

    private GuideCursor(GuideCursor original) =>
        (guide, belief, progress) = (original.guide, [.. original.belief], original.progress);

    /// <summary>The tokens taken so far, without the prompt and the end token.</summary>
    public int Length => progress.Length;

    /// <summary>Whether the text so far meets the constraint, so that it may end here.</summary>
    public bool IsMet => !progress.IsBroken && Wanted.IsMet(Length, progress.State);

    /// <summary>Whether the end token has come, or the greatest length of a model without one.</summary>
    public bool HasEnded => progress.HasEnded || (Wanted.End is null && Length >= Wanted.Most);

    private Requirements Wanted => guide.Ahead.Wanted;

    /// <summary>Takes the next token. After one that rules out the constraint, every weight is minus infinity.</summary>
    /// <param name="token">Its id. The end token may be repeated, as padding.</param>
    /// <exception cref="InputException">The id is not in the vocabulary.</exception>
    public void Advance(int token)
    {
        guide.RequireKnown([token]);
        if (token == Wanted.End)
        {
            progress.HasEnded = true;
            return;
        }

        int only = Wanted.FixedAt(Length);
        progress.IsBroken |= HasEnded || (only != Requirements.Blank && token != only);
        progress.State = Wanted.Automaton.Next(progress.State, token);
        progress.Length++;
        progress.IsBroken |= Length > Wanted.Most;
        Observe(token);
    }

    /// <summary>A copy that moves on independently.</summary>
    public GuideCursor Fork() => new(this);

    /// <summary>Moves to where another cursor is, which forks it without allocating.</summary>
    /// <param name="other">A cursor of the same guide.</param>
    public void CopyFrom(GuideCursor other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other.guide != guide)
        {
            throw new InputException("The cursors belong to different guides. Start both from one.");
        }

        other.belief.CopyTo(belief, 0);
        progress = other.progress;
    }

    /// <summary>
    /// Gives log p(constraint | text so far, next token) for every token: add it to another model's logits. It is at most zero,
    /// and minus infinity for a token that rules out the constraint or that the model cannot emit.
    /// </summary>
    /// <typeparam name="T"><see cref="float"/> or <see cref="double"/>.</typeparam>
    /// <param name="logWeights">One for each token of the vocabulary.</param>
    /// <exception cref="InputException">The span has another length.</exception>
    public void LogWeights<T>(Span<T> logWeights)
        where T : IFloatingPointIeee754<T> => Weigh([], guide.Vocabulary.Count, logWeights);

    /// <summary>The same for some candidates, in time proportional to their number.</summary>
    /// <typeparam name="T"><see cref="float"/> or <see cref="double"/>.</typeparam>
    /// <param name="candidates">Their ids, in any order.</param>
    /// <param name="logWeights">One for each of them.</param>
    /// <exception cref="InputException">An id is not in the vocabulary, or the lengths differ.</exception>
    public void LogWeights<T>(ReadOnlySpan<int> candidates, Span<T> logWeights)
        where T : IFloatingPointIeee754<T> => Weigh(candidates, candidates.Length, logWeights);

    private void Weigh<T>(ReadOnlySpan<int> candidates, int count, Span<T> logWeights)
        where T : IFloatingPointIeee754<T>
    {
        guide.RequireKnown(candidates);
        if (logWeights.Length != count)
        {
            throw new InputException(
                Invariant($"There is room for {logWeights.Length} weights of {count} tokens. Give one each."));
        }

        logWeights.Fill(T.NegativeInfinity);
        if (progress.HasEnded)
        {
            for (int place = 0; place < count && IsMet; place++)
            {
                logWeights[place] = (candidates.IsEmpty ? place : candidates[place]) == Wanted.End ? T.Zero : T.NegativeInfinity;
            }
        }
        else if (!progress.IsBroken && !progress.IsImpossible)
        {
            using Guide.Loan loan = guide.Borrow();
            Predict(loan.Weigher);
            loan.Weigher.Weigh(belief, Length, progress.State, candidates, logWeights);
        }
    }

    private void Observe(int token)
    {
        if (!progress.IsBroken && !progress.IsImpossible)
        {
            using Guide.Loan loan = guide.Borrow();
            Predict(loan.Weigher);
            progress.IsImpossible = !loan.Weigher.Observe(belief, token);
            progress.IsBehind = true;
        }
    }

    private void Predict(Weigher weigher)
    {
        if (progress.IsBehind)
        {
            weigher.Predict(belief);
            progress.IsBehind = false;
        }
    }

    private struct Progress
    {
        public int Length;
        public int State;
        public bool HasEnded;

        /// <summary>The text has passed its end or its length, or left the template.</summary>
        public bool IsBroken;

        /// <summary>The model gives the text no chance.</summary>
        public bool IsImpossible;

        /// <summary>The belief is about the last token's state. The transition waits until it is needed.</summary>
        public bool IsBehind;
    }
}
