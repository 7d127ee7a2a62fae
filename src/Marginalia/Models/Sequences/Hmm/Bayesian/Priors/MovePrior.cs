using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>How a posterior over parameters becomes the weights of a chain.</summary>
internal enum Weighing
{
    /// <summary>exp E[log p], as in variational Bayes. The weights sum to less than one.</summary>
    Expected,

    /// <summary>E[p], as in collapsed inference.</summary>
    Predictive,
}

/// <summary>A Dirichlet prior on each row of the transitions, and last on the start.</summary>
/// <param name="Pseudo">(states + 1) × states. A zero forbids its move.</param>
/// <param name="Totals">Each row's concentration, which includes that of any states past the last.</param>
internal sealed record MovePrior(Matrix<double> Pseudo, double[] Totals)
{
    // No allowed move weighs less, which keeps a scaled recursion far from underflow.
    private const double LeastWeight = 1e-60;

    public int States => Pseudo.Columns;

    /// <summary>The same pseudo-count for every allowed move.</summary>
    public static MovePrior Symmetric(int states, double strength, Func<int, int, bool>? allows = null)
    {
        Matrix<double> pseudo = Matrix.Of(states + 1, states, (from, to) => allows?.Invoke(from, to) == false ? 0 : strength);
        return new(pseudo, [.. pseudo.ToRows().Select(row => row.Sum())]);
    }

    /// <summary>Rows around shared weights, with kappa more on each state's move to itself.</summary>
    public static MovePrior Around(double[] weights, int states, double alpha, double kappa, double startAlpha) => new(
        Matrix.Of(states + 1, states, (from, to) =>
            Math.Max(LeastWeight, (from == states ? startAlpha : alpha) * weights[to]) + (from == to ? kappa : 0)),
        [.. Enumerable.Repeat(alpha + kappa, states), startAlpha]);

    /// <summary>Writes each row's weights to the first columns of the matching row of a table.</summary>
    public void Weigh(Matrix<double> counts, Weighing weighing, Matrix<double> weights)
    {
        for (int from = 0; from <= States; from++)
        {
            WeighRow(from, counts[from], weighing, weights[from][..States]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WeighRow(int from, ReadOnlySpan<double> counts, Weighing weighing, Span<double> weights)
    {
        ReadOnlySpan<double> pseudo = Pseudo[from];
        TensorPrimitives.MaxNumber(counts, 0, weights);
        double total = Totals[from] + TensorPrimitives.Sum<double>(weights);
        TensorPrimitives.Add(weights, pseudo, weights);
        if (weighing == Weighing.Expected)
        {
            TensorPrimitives.MaxNumber(weights, LeastWeight, weights);
            Kernels<double>.Best.ExpDigamma(weights, offset: 0);
            total = Math.Exp(Math.Max(-250, Gammas.Digamma(total)));
        }

        TensorPrimitives.Multiply(weights, 1 / total, weights);
        TensorPrimitives.MaxNumber(weights, LeastWeight, weights);
        for (int to = pseudo.IndexOf(0.0); to >= 0 && to < pseudo.Length; to++)
        {
            weights[to] = pseudo[to] > 0 ? weights[to] : 0;
        }
    }

    /// <summary>log p(moves with these counts), with the rows integrated out.</summary>
    public double LogEvidence(Matrix<double> counts)
    {
        double sum = 0;
        for (int from = 0; from <= States; from++)
        {
            sum += Gammas.Log(Totals[from]) - Gammas.Log(Totals[from] + TensorPrimitives.Sum<double>(counts[from]));
            for (int to = 0; to < States; to++)
            {
                double pseudo = Pseudo[from, to];
                sum += counts[from, to] > 0 && pseudo > 0 ? Gammas.Log(pseudo + counts[from, to]) - Gammas.Log(pseudo) : 0;
            }
        }

        return sum;
    }
}
