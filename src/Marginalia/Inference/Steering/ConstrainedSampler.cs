using System.Numerics.Tensors;
using Marginalia.Inference.Automata;
using Marginalia.Numerics;

namespace Marginalia.Inference.Steering;

/// <summary>
/// Draws from a chain given its requirements. Each hidden state and token is drawn in proportion to its chance times that of
/// success afterwards, which is exact and rejects nothing.
/// </summary>
/// <param name="ahead">The chances of success, which must not be zero at the start.</param>
/// <param name="named">
/// The single words that are required. A step first chooses among any other token, those of these that are still missing, and
/// the end. The order does not change the distribution, but fixes what a seed gives.
/// </param>
internal sealed class ConstrainedSampler(Lookahead ahead, int[] named)
{
    private readonly Requirements wanted = ahead.Wanted;

    /// <summary>The tokens of one sequence, without the end word.</summary>
    public List<int> Draw(RandomStream random)
    {
        List<int> tokens = [];
        List<int> missing = [.. named];
        double[] weights = new double[wanted.Automaton.ClassOf.Length];
        double[] predicted = [.. ahead.LogStart];
        for (int state = 0; tokens.Count < wanted.Most;)
        {
            TensorPrimitives.Add<double>(predicted, ahead.Before(tokens.Count, state), predicted);
            LogSpace.Normalise(predicted);
            int hidden = random.NextIndex<double>(predicted);
            int token = wanted.FixedAt(tokens.Count);
            if (token == Requirements.Blank)
            {
                Weigh(tokens.Count, state, hidden, weights);
                token = Choose(weights, wanted.End is { } end ? [.. missing, end] : [.. missing], ref random);
            }
            else
            {
                // Every step makes a first choice, even with one way open.
                random.NextBits();
            }

            if (token == wanted.End)
            {
                break;
            }

            tokens.Add(token);
            missing.Remove(token);
            state = wanted.Automaton.Next(state, token);
            ahead.Chain.MovesFrom(hidden, predicted);
            TensorPrimitives.Log<double>(predicted, predicted);
        }

        return tokens;
    }

    private static int Choose(double[] weights, int[] apart, ref RandomStream random)
    {
        double[] ways = [0, .. apart.Select(token => weights[token])];
        Array.ForEach(apart, token => weights[token] = 0);
        ways[0] = TensorPrimitives.Sum<double>(weights);
        if (random.NextIndex<double>(ways) is > 0 and int way)
        {
            return apart[way - 1];
        }

        TensorPrimitives.Divide(weights, ways[0], weights);
        return random.NextIndex<double>(weights);
    }

    /// <summary>The distribution of a hidden state's token, given success. The end word is a last class of its own.</summary>
    private void Weigh(int length, int state, int hidden, double[] weights)
    {
        Dfa automaton = wanted.Automaton;
        int ClassOf(int token) => automaton.ClassOf[token] is not Dfa.Unread and int each ? each : automaton.Classes;
        ahead.Chain.EmissionsOf(hidden, weights);
        double[] masses = new double[automaton.Classes + 1];
        for (int token = 0; token < weights.Length; token++)
        {
            masses[ClassOf(token)] += weights[token];
        }

        double[] shares = LogSpace.Of<double>(masses);
        shares[^1] += wanted.IsMet(length, state) ? 0 : double.NegativeInfinity;
        for (int each = 0; each < automaton.Classes; each++)
        {
            shares[each] += ahead.After(length + 1, automaton.MovesFrom(state)[each])?[hidden] ?? double.NegativeInfinity;
        }

        LogSpace.Normalise(shares);
        for (int token = 0; token < weights.Length; token++)
        {
            weights[token] = weights[token] > 0 ? weights[token] / masses[ClassOf(token)] * shares[ClassOf(token)] : 0;
        }
    }
}
