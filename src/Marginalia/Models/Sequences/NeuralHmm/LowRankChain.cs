using Marginalia.Distributions;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>
/// A chain whose transition matrix is the product of two thin ones (Chiu, Deng and Rush 2021). Likelihoods and
/// posteriors go through the factors. Queries about whole paths cannot, and expand them.
/// </summary>
public abstract class LowRankChain : ChainModel
{
    private readonly Matrix<double> start;
    private readonly Transition transition;
    private readonly PoissonDurations? durations;

    private protected LowRankChain(ModelFile file, int? longestStay)
        : base(file, family: null)
    {
        start = file.Distributions<double>("start", 1, null, "one entry a state");
        Matrix<double> toState = file.Distributions<double>("rank_to_state", null, States, "ranks × states");
        MemoryLimit.Require(Demand(States, toState.Rows, longestStay ?? 1), "This model", "Use smaller sizes.", file.Source);
        Band<double>? band = longestStay is null && file.Tables.ContainsKey("band") ? ReadBand(file) : null;
        Matrix<double> toRank = file.Table<double>("state_to_rank", States, toState.Rows, "states × ranks");
        if (band is { } near)
        {
            file.RequireSharedRows("state_to_rank", toRank, "band", near.Diagonals);
        }
        else
        {
            file.Distributions<double>("state_to_rank", States, toState.Rows, "states × ranks");
        }

        transition = new Transition(toRank, toState, band);
        durations = longestStay is { } longest ? PoissonDurations.Read(file, States, longest) : null;
        Emissions = Space.ReadEmissions(file, States);
        StateNames = Numbered(States);
    }

    /// <summary>The number of states.</summary>
    public int States => start.Columns;

    /// <summary>The rank of the transition matrix, without its band.</summary>
    public int Rank => transition.First.Columns;

    /// <inheritdoc/>
    public override IReadOnlyList<string> StateNames { get; }

    internal override Emissions Emissions { get; }

    internal override IEnumerable<(string Name, int Value)> Sizes => [("states", States), ("rank", Rank)];

    internal static MemoryDemand Demand(double states, double rank, double longestStay) =>
        MemoryDemand.Doubles(rank, states * longestStay, 12) + (Workers.Count * ChainPass.Demand(states * longestStay));

    private protected override Chain BuildChain() => new(start[0].ToArray(), transition, Emissions, durations?.Table());

    private Band<double> ReadBand(ModelFile file)
    {
        var band = new Band<double>(file.Within("band", States, null, "states × diagonals", 0, 1));
        bool Fits(int state) => band.Row(state, out _).Count(0.0) + band.Diagonals.Columns - band.Row(state, out _).Length
            == band.Diagonals[state].Count(0.0);
        return band.Diagonals.Columns % 2 == 1 && Enumerable.Range(0, States).All(Fits)
            ? band
            : throw file.Error(
                "'band' is not centred on each state. Give an odd number of columns, with zeros where they pass the states.",
                file.Tables["band"].Lines?[0]);
    }
}
