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
        Matrix<float> start = file.Distributions("start", 1, null, "one entry a state");
        Matrix<float> stateToRank = file.Distributions("state_to_rank", start.Columns, null, "states × ranks");
        return new RankHmmTables(
            start,
            stateToRank,
            file.Distributions("rank_to_state", stateToRank.Columns, start.Columns, "ranks × states"),
            file.Distributions("emission", stateToRank.Columns, words, "ranks × words"));
    }

    public static void Write(
        ModelFile file, Operand<float> start, Operand<float> stateToRank, Operand<float> rankToState, Operand<float> emission)
    {
        file.AddCopy("start", start, isVector: true);
        file.AddCopy("state_to_rank", stateToRank);
        file.AddCopy("rank_to_state", rankToState);
        file.AddCopy("emission", emission);
    }
}
