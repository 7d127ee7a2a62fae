using System.Numerics;
using System.Runtime.CompilerServices;
using Marginalia.Inference.Dependencies;

namespace Marginalia.Models.Dependencies;

/// <summary>
/// Carries rules to and from the charts of a batch. The product of two models' factors is their agreement model.
/// </summary>
/// <param name="rules">The weights to multiply in, or the counts to add to.</param>
/// <param name="rows">Where the batch's heads and contexts lie in the rules; or null if the rows are the tags.</param>
internal sealed class RuleFactor<T>(Rules<T> rules, ContextRows? rows = null)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>Multiplies the chart's weights by the rules'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Weigh(EisnerChart chart, TaggedSentence sentence, int index)
    {
        int[] tokens = rows?.TokensOf(sentence) ?? sentence.Tags;
        Span<double> weights = chart.Weights;
        HeadStates states = chart.States;
        for (int head = 0; head < tokens.Length; head++)
        {
            weights[EisnerChart.Root(head)] *= double.CreateTruncating(rules.Root[0, tokens[head]]);
            for (int side = 0; side < 2; side++)
            {
                for (int state = 0; state < states.Count; state++)
                {
                    int row = rows?.Row(index, (2 * head) + side, state, states.Count) ?? tokens[head];
                    if (row < 0)
                    {
                        continue;
                    }

                    int group = Rules.Group(side, states.HasChild(state));
                    ReadOnlySpan<T> decision = rules.Decisions[group][row];
                    ReadOnlySpan<T> children = rules.Children[group][row];
                    weights[chart.Stop(head, side) + state] *= double.CreateTruncating(decision[Rules.Stop]);
                    double goOn = double.CreateTruncating(decision[Rules.GoOn]);
                    (int step, int bound) = (HeadStates.Step(side), states.Bound(head, side, state));
                    for (int child = head + step; child != bound; child += step)
                    {
                        weights[chart.Arc(head, child) + state] *= goOn * double.CreateTruncating(children[tokens[child]]);
                    }
                }
            }
        }
    }

    /// <summary>Adds the chart's counts, times a scale, to the rules'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Count(EisnerChart chart, TaggedSentence sentence, int index, double scale = 1)
    {
        int[] tokens = rows?.TokensOf(sentence) ?? sentence.Tags;
        ReadOnlySpan<double> counts = chart.Counts;
        HeadStates states = chart.States;
        for (int head = 0; head < tokens.Length; head++)
        {
            rules.Root[0, tokens[head]] += T.CreateTruncating(scale * counts[EisnerChart.Root(head)]);
            for (int side = 0; side < 2; side++)
            {
                for (int state = 0; state < states.Count; state++)
                {
                    int row = rows?.Row(index, (2 * head) + side, state, states.Count) ?? tokens[head];
                    if (row < 0)
                    {
                        continue;
                    }

                    int group = Rules.Group(side, states.HasChild(state));
                    Span<T> decision = rules.Decisions[group][row];
                    Span<T> children = rules.Children[group][row];
                    double goOn = 0;
                    (int step, int bound) = (HeadStates.Step(side), states.Bound(head, side, state));
                    for (int child = head + step; child != bound; child += step)
                    {
                        double count = scale * counts[chart.Arc(head, child) + state];
                        children[tokens[child]] += T.CreateTruncating(count);
                        goOn += count;
                    }

                    decision[Rules.Stop] += T.CreateTruncating(scale * counts[chart.Stop(head, side) + state]);
                    decision[Rules.GoOn] += T.CreateTruncating(goOn);
                }
            }
        }
    }
}
