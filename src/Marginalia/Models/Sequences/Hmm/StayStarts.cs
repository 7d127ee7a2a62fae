using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Turns a fitted HMM into starts for a semi-Markov model.</summary>
internal static class StayStarts
{
    private const double MostSmallWork = 8000;

    // A state may follow itself, so a run of it may be one stay, or several short ones. EM does not get from one to the other.
    private static readonly double[] SharesOfRun = [1, 0.5, 0];

    // An HMM sees little of weak states' stays, so a small problem also tries these shares of the longest.
    private static readonly double[] SharesOfLongest = [0.12, 0.25, 0.4, 0.6];

    public static IEnumerable<MarkovTables> From(MarkovTables plain, int longest)
    {
        double[] runs =
            [.. Enumerable.Range(0, plain.States).Select(state => 1 / Math.Max(1e-9, 1 - plain.Transition[state, state]))];
        double[] Stays(double share) => Array.ConvertAll(runs, run => Math.Max(1.1, Math.Min(share * run, 0.75 * longest)));
        bool isSmall = plain.States > 1 && plain.States * plain.Occupancy!.Sum() <= MostSmallWork;
        return SharesOfRun.Select(Stays)
            .Concat(
                SharesOfLongest.Where(_ => isSmall).Select(share => Array.ConvertAll(runs, _ => Math.Max(1.1, share * longest))))
            .Select(stays => With(plain, runs, stays, longest));
    }

    private static MarkovTables With(MarkovTables plain, double[] runs, double[] stays, int longest)
    {
        int states = plain.States;
        double Repeats(int state) => Math.Max(0.02, 1 - (stays[state] / runs[state]));
        Matrix<double> moves = Matrix.Of(states, states, (from, to) =>
            from == to ? Repeats(from) : (1 - Repeats(from)) * plain.Transition[from, to] * runs[from]);
        moves.NormaliseRows();

        // A Poisson that cannot be zero has a mean of rate / (1 - exp(-rate)), which this nearly inverts.
        IEnumerable<double> rates = stays.Select(stay => stay - Math.Exp(1 - stay));
        return plain with { Transition = moves, Durations = PoissonDurations.Nearest(rates, longest) };
    }
}
