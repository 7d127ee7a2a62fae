using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The chance that each move occurs at all under a posterior over paths (Wang 2016, §5.4). The table is
/// (states + 1) × (states + 1): its last row is for the start, and its last column for any move from a row. Chances are
/// kept, and not their complements, so that tiny ones keep their precision.
/// </summary>
internal static class Presence
{
    private const int SampledPaths = 100;

    /// <summary>Unites the table with the moves of a pass's stretches, which are independent of those before them.</summary>
    public static void Add(StretchPass pass, PresenceEstimator estimator, RandomStream random, Matrix<double> table)
    {
        int states = table.Rows - 1;
        for (int index = 0; index < pass.Count; index++)
        {
            Stretch stretch = pass[index];
            var steps = new Counted(pass, index, Math.Max(1, stretch.Lead), stretch.Length - stretch.Trail);
            if (stretch is { Before: 0, Lead: 0 })
            {
                Unite(table[states][..states], pass.Posterior(index, 0));
                table[states, states] = 1;
            }

            if (estimator == PresenceEstimator.Pairs)
            {
                AddPairs(steps, table);
                continue;
            }

            Matrix<double> own = Data.ItemBatch.NewRows(states, states + 1);
            if (estimator == PresenceEstimator.Sampled)
            {
                Sample(steps, random.Fork(index), own);
            }
            else
            {
                Workers.ForRows(states, (long)states * stretch.Length, (steps, own), estimator == PresenceEstimator.Exact
                    ? static (job, from) => Exact(job.steps, from, job.own[from])
                    : static (job, from) => MeanField(job.steps, from, job.own[from]));
            }

            for (int from = 0; from < states; from++)
            {
                Unite(table[from], own[from]);
            }
        }
    }

    private static void Unite(Span<double> chances, ReadOnlySpan<double> others)
    {
        for (int to = 0; to < chances.Length; to++)
        {
            chances[to] += (1 - chances[to]) * Math.Min(1, others[to]);
        }
    }

    /// <summary>Eq. 5.67: every pair of neighbouring steps is taken as independent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddPairs(Counted steps, Matrix<double> table)
    {
        int states = table.Rows - 1;
        for (int step = steps.First; step < steps.End; step++)
        {
            ReadOnlySpan<double> belief = steps.Pass.Belief(steps.Index, step - 1);
            ReadOnlySpan<double> message = steps.Pass.Message(steps.Index, step);
            for (int from = 0; from < states; from++)
            {
                ReadOnlySpan<double> weights = steps.Pass.Weights.Moves[from];
                double leaving = TensorPrimitives.Dot<double>(weights, message) * belief[from];
                Span<double> chances = table[from];
                chances[states] += (1 - chances[states]) * leaving;
                int to = 0;
                for (; to <= states - Vector<double>.Count; to += Vector<double>.Count)
                {
                    var sofar = new Vector<double>(chances[to..]);
                    Vector<double> pair = belief[from] * new Vector<double>(weights[to..]) * new Vector<double>(message[to..]);
                    (sofar + ((Vector<double>.One - sofar) * pair)).CopyTo(chances[to..]);
                }

                for (; to < states; to++)
                {
                    chances[to] += (1 - chances[to]) * belief[from] * weights[to] * message[to];
                }
            }
        }
    }

    /// <summary>Eqs. 5.63 and 5.64, with m the chance of being in the source without having made the move.</summary>
    private static void MeanField(Counted steps, int from, Span<double> chances)
    {
        int states = chances.Length - 1;
        double[] waiting = new double[states + 1];
        Array.Fill(waiting, steps.Marginal(steps.First - 1)[from]);
        for (int step = steps.First; step < steps.End; step++)
        {
            ReadOnlySpan<double> marginal = steps.Pass.Posterior(steps.Index, step);
            for (int to = 0; to <= states; to++)
            {
                double first = waiting[to] * (to < states ? marginal[to] : 1);
                waiting[to] = marginal[from] * (1 - chances[to] - (to == from || to == states ? waiting[to] : 0));
                chances[to] += first;
            }
        }
    }

    /// <summary>
    /// Eqs. 5.53 to 5.56. For each move, the chain's filter runs again with that move forbidden. What it loses at a step,
    /// times the message from the future, is the chance that the move first occurs there.
    /// </summary>
    private static void Exact(Counted steps, int from, Span<double> chances)
    {
        int states = chances.Length - 1;
        Matrix<double> weights = steps.Pass.Weights.Moves;
        double[] predicted = new double[states];
        double[] avoiding = new double[states];
        double[][] ratios = [.. Enumerable.Range(steps.First, Math.Max(0, steps.End - steps.First)).Select(steps.Observation)];
        for (int target = 0; target <= states; target++)
        {
            steps.Pass.Belief(steps.Index, steps.First - 1).CopyTo(avoiding);
            (int firstLost, int endLost) = target < states ? (target, target + 1) : (0, states);
            for (int step = steps.First; step < steps.End; step++)
            {
                Array.Clear(predicted);
                VectorProducts.AddRowTimesMatrix<double>(avoiding, weights, predicted);
                for (int to = firstLost; to < endLost; to++)
                {
                    double lost = avoiding[from] * weights[from, to];
                    chances[target] += lost * steps.Pass.Message(steps.Index, step)[to];
                    predicted[to] = Math.Max(0, predicted[to] - lost);
                }

                TensorPrimitives.Multiply(predicted, ratios[step - steps.First], avoiding);
            }
        }
    }

    /// <summary>Eq. 5.65, on paths that are drawn backward.</summary>
    private static void Sample(Counted steps, RandomStream random, Matrix<double> chances)
    {
        int states = chances.Rows;
        double[] weights = new double[states];
        int[,] lastPath = new int[states, states + 1];
        for (int path = 1; path <= SampledPaths; path++)
        {
            int to = Draws.Index(steps.Pass.Posterior(steps.Index, steps.End - 1), ref random);
            for (int step = steps.End - 1; step >= steps.First; step--)
            {
                ReadOnlySpan<double> belief = steps.Pass.Belief(steps.Index, step - 1);
                for (int state = 0; state < states; state++)
                {
                    weights[state] = belief[state] * steps.Pass.Weights.Moves[state, to];
                }

                int from = Draws.Index(weights, ref random);
                foreach (int column in (ReadOnlySpan<int>)[to, states])
                {
                    chances[from, column] += lastPath[from, column] == path ? 0 : 1.0 / SampledPaths;
                    lastPath[from, column] = path;
                }

                to = from;
            }
        }
    }

    /// <summary>The steps of one stretch whose incoming moves are counted.</summary>
    private readonly record struct Counted(StretchPass Pass, int Index, int First, int End)
    {
        /// <summary>The posterior of a step before a counted one, which the pass has cleared if it is in a buffer.</summary>
        public double[] Marginal(int step)
        {
            double[] marginal = new double[Pass.Weights.States];
            if (step + 1 < End)
            {
                VectorProducts.AddMatrixTimesColumn(Pass.Weights.Moves, Pass.Message(Index, step + 1), 1, marginal);
                TensorPrimitives.Multiply(marginal, Pass.Belief(Index, step), marginal);
            }

            return marginal;
        }

        /// <summary>What observing a step multiplies its prediction by, in the filter's scale.</summary>
        public double[] Observation(int step)
        {
            double[] ratios = new double[Pass.Weights.States];
            VectorProducts.AddRowTimesMatrix(Pass.Belief(Index, step - 1), Pass.Weights.Moves, ratios);
            TensorPrimitives.Divide(Pass.Belief(Index, step), ratios, ratios);
            return ratios;
        }
    }
}
