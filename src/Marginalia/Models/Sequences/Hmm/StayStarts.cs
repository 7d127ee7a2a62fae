using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Turns a fitted HMM into starts for a semi-Markov model.</summary>
internal static class StayStarts
{
    // A state may follow itself, so a run of it may be one stay, or several short ones. EM does not get from one to the other.
    private static readonly double[] SharesOfRun = [1, 0.5, 0];

    public static IEnumerable<MarkovTables> From(MarkovTables plain, int longest) =>
        SharesOfRun.Select(share => With(plain, longest, share));

    private static MarkovTables With(MarkovTables plain, int longest, double share)
    {
        int states = plain.States;
        double[] runs = [.. Enumerable.Range(0, states).Select(state => 1 / Math.Max(1e-9, 1 - plain.Transition[state, state]))];
        double[] stays = Array.ConvertAll(runs, run => Math.Max(1.1, Math.Min(share * run, 0.75 * longest)));
        double Repeats(int state) => Math.Max(0.02, 1 - (stays[state] / runs[state]));
        Matrix<double> moves = Matrix.Of(states, states, (from, to) =>
            from == to ? Repeats(from) : (1 - Repeats(from)) * plain.Transition[from, to] * runs[from]);
        moves.NormaliseRows();

        // A Poisson that cannot be zero has a mean of rate / (1 - exp(-rate)), which this nearly inverts.
        IEnumerable<double> rates = stays.Select(stay => stay - Math.Exp(1 - stay));
        return plain with { Transition = moves, Durations = PoissonDurations.Nearest(rates, longest) };
    }
}
