using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// Transitions that depend on covariates by a multinomial logit. With x the covariates of the step that is entered,
/// p(j | i) ∝ AtCentre[i, j] · exp(slopes[i, j] · (x - Centre)).
/// </summary>
/// <param name="AtCentre">states × states. Its zeros hold for all covariates.</param>
/// <param name="Slopes">states × (states · covariates): for each state that is entered, a slope for each covariate.</param>
/// <param name="Centre">One entry a covariate.</param>
internal sealed record DrivenMoves(Matrix<double> AtCentre, Matrix<double> Slopes, double[] Centre)
{
    /// <summary>No move that is allowed is less likely than e to this, beside the likeliest.</summary>
    public const double LeastLog = -200;

    private readonly Matrix<double> logs = Matrix.Of(AtCentre.Rows, AtCentre.Rows, (from, to) => Math.Log(AtCentre[from, to]));

    public int States => AtCentre.Rows;

    /// <summary>Writes the chances of the moves from one state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void From(int state, ReadOnlySpan<double> covariates, Span<double> chances)
    {
        ReadOnlySpan<double> own = logs[state];
        ReadOnlySpan<double> slopes = Slopes[state];
        double peak = double.NegativeInfinity;
        for (int to = 0, place = 0; to < own.Length; to++)
        {
            double logit = own[to];
            for (int covariate = 0; covariate < Centre.Length; covariate++)
            {
                logit += slopes[place++] * (covariates[covariate] - Centre[covariate]);
            }

            peak = double.MaxNative(peak, chances[to] = logit);
        }

        double total = 0;
        for (int to = 0; to < own.Length; to++)
        {
            double log = chances[to] - peak;
            total += chances[to] = log == 0 ? 1 : double.IsFinite(log) ? Math.Exp(double.MaxNative(LeastLog, log)) : 0;
        }

        for (int to = 0; to < own.Length; to++)
        {
            chances[to] /= total;
        }
    }

    /// <summary>states × states, at some covariates.</summary>
    public Matrix<double> At(ReadOnlySpan<double> covariates)
    {
        Matrix<double> moves = Matrix.Uninitialized<double>(States, States);
        for (int state = 0; state < States; state++)
        {
            From(state, covariates, moves[state]);
        }

        return moves;
    }
}
