using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>The tables of an HMM, or with durations of a semi-Markov model.</summary>
/// <param name="Start">1 × states.</param>
/// <param name="Transition">states × states.</param>
/// <param name="Emissions">One distribution a state.</param>
/// <param name="Durations">The lengths of stays, or null.</param>
/// <param name="Occupancy">The training steps that each state is expected to explain, or null if that is not known.</param>
internal sealed record MarkovTables(
    Matrix<double> Start, Matrix<double> Transition, Emissions Emissions, PoissonDurations? Durations =
        null, double[]? Occupancy = null)
{
    public int States => Start.Columns;

    public static MarkovTables Read(ModelFile file, ObservationSpace space, int? longestStay)
    {
        Matrix<double> start = file.Distributions<double>("start", 1, null, "one entry a state");
        int states = start.Columns;
        MemoryLimit.Require(Demand(states, longestStay ?? 1), "This model", "Use fewer states or shorter stays.", file.Source);
        return new MarkovTables(
            start,
            file.Distributions<double>("transition", states, states, "states × states"),
            space.ReadEmissions(file, states),
            longestStay is { } longest ? PoissonDurations.Read(file, states, longest) : null,
            file.Tables.ContainsKey("occupancy")
                ? file.Within("occupancy", 1, states, "one entry a state", least: 0)[0].ToArray()
                : null);
    }

    public static MemoryDemand Demand(double states, double longestStay) =>
        MemoryDemand.Doubles(states, states * longestStay, 12) + (Workers.Count * ChainPass.Demand(states * longestStay));

    public Chain ToChain() => new(Start[0].ToArray(), Transition, Emissions, Durations?.Table());

    public void Write(ModelFile file)
    {
        file.Add("start", Start[0].ToArray());
        file.Add("transition", Transition);
        Durations?.Write(file);
        Emissions.Write(file);
        if (Occupancy is not null)
        {
            file.Add("occupancy", Occupancy);
        }
    }
}
