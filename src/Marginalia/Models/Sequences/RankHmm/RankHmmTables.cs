using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A rank-space HMM's tables. Every row is a distribution.</summary>
/// <param name="Start">1 × m: the state before the first word.</param>
/// <param name="StateToRank">m × r.</param>
/// <param name="RankToState">r × m.</param>
/// <param name="Emission">r × V.</param>
internal sealed record RankHmmTables(
    Matrix<float> Start, Matrix<float> StateToRank, Matrix<float> RankToState, Matrix<float> Emission)
{
    public static RankHmmTables Read(ModelFile file, int words)
    {
        Matrix<float> start = file.Distributions<float>("start", 1, null, "one entry a state");
        Matrix<float> stateToRank = file.Distributions<float>("state_to_rank", start.Columns, null, "states × ranks");
        return new RankHmmTables(
            start,
            stateToRank,
            file.Distributions<float>("rank_to_state", stateToRank.Columns, start.Columns, "ranks × states"),
            file.Distributions<float>("emission", stateToRank.Columns, words, "ranks × words"));
    }

    /// <summary>Whether each state has one rank, that of its own number.</summary>
    public bool StatesAreRanks() => StateToRank.Rows == StateToRank.Columns && Enumerable.Range(0, StateToRank.Rows)
        .All(state => StateToRank[state, state] == 1 && StateToRank[state].Count(0f) == StateToRank.Columns - 1);

    /// <summary>Hands the tables to a file, without copying them.</summary>
    public void Write(ModelFile file)
    {
        file.Tables.Add("start", StoredTable.Of(Start, isVector: true));
        file.Tables.Add("state_to_rank", StoredTable.Of(StateToRank));
        file.Tables.Add("rank_to_state", StoredTable.Of(RankToState));
        file.Tables.Add("emission", StoredTable.Of(Emission));
    }
}
