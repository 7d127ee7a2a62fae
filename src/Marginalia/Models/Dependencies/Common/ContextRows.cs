using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Inference.Dependencies;

namespace Marginalia.Models.Dependencies;

/// <summary>
/// The distinct pairs of head and context that a batch needs rules for. A lexicalised second-order model has billions
/// of rules, and a batch touches a few thousand rows of them. Reusable.
/// </summary>
/// <param name="order">The model's order, which may be lower than the chart's.</param>
/// <param name="isLexical">Whether the model reads tokens, and not tags.</param>
/// <param name="tokens">How many it knows. The one after the last stands for no context.</param>
internal sealed class ContextRows(DependencyOrder order, bool isLexical, int tokens)
{
    private readonly Dictionary<long, int> rowOfPair = [];
    private readonly Dictionary<int, int> placeOfToken = [];
    private readonly List<int> rows = [];
    private readonly List<int> starts = [];

    /// <summary>The batch's distinct tokens, after the one for no context.</summary>
    public List<int> Distinct { get; } = [];

    /// <summary>For each group, each row's head as a place in <see cref="Distinct"/>.</summary>
    public List<int>[] Heads { get; } = [[], [], [], []];

    /// <summary>The same for the contexts.</summary>
    public List<int>[] Contexts { get; } = [[], [], [], []];

    /// <summary>The most rows that a sentence adds, over all groups.</summary>
    public static double MostRows(DependencyOrder order, double length) => length * order switch
    {
        DependencyOrder.First => Rules.Groups,
        DependencyOrder.Sibling => length + 1,
        _ => Rules.Groups * length,
    };

    public int[] TokensOf(TaggedSentence sentence) => isLexical ? sentence.Tokens : sentence.Tags;

    /// <summary>The row of a sentence's half-head (2 · head + side) in a state, or -1 if no tree has that.</summary>
    public int Row(int sentence, int half, int state, int states) => rows[starts[sentence] + (half * states) + state];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(ReadOnlySpan<TaggedSentence> batch, DependencyOrder chartOrder)
    {
        Clear();
        foreach (TaggedSentence sentence in batch)
        {
            starts.Add(rows.Count);
            int[] places = Array.ConvertAll(TokensOf(sentence), Place);
            var states = new HeadStates(chartOrder, places.Length);
            for (int half = 0; half < 2 * places.Length; half++)
            {
                (int head, int side) = Math.DivRem(half, 2);
                for (int state = 0; state < states.Count; state++)
                {
                    int context = order == DependencyOrder.First ? -1 : states.Context(state);
                    int group = Rules.Group(side, states.HasChild(state));
                    rows.Add(
                        states.Occurs(head, side, state) ? Find(group, places[head], context < 0 ? 0 : places[context]) : -1);
                }
            }
        }
    }

    private void Clear()
    {
        rowOfPair.Clear();
        placeOfToken.Clear();
        rows.Clear();
        starts.Clear();
        Distinct.Clear();
        Place(tokens);
        for (int group = 0; group < Rules.Groups; group++)
        {
            Heads[group].Clear();
            Contexts[group].Clear();

            // An unused row, so that no table is empty.
            Find(group, 0, 0);
        }
    }

    private int Place(int token)
    {
        if (placeOfToken.TryAdd(token, Distinct.Count))
        {
            Distinct.Add(token);
        }

        return placeOfToken[token];
    }

    private int Find(int group, int head, int context)
    {
        long pair = (((head * (tokens + 1L)) + context) * Rules.Groups) + group;
        ref int row = ref CollectionsMarshal.GetValueRefOrAddDefault(rowOfPair, pair, out bool isKnown);
        if (!isKnown)
        {
            row = Heads[group].Count;
            Heads[group].Add(head);
            Contexts[group].Add(context);
        }

        return row;
    }
}
