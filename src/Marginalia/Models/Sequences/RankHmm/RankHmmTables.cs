using Marginalia.Inference;
using Marginalia.Inference.Steering;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A rank-space HMM's dense tables. Every row is a distribution.</summary>
/// <param name="Start">1 × m: the state before the first word.</param>
/// <param name="StateToRank">m × r.</param>
/// <param name="RankToState">r × m.</param>
/// <param name="Emission">r × V.</param>
internal sealed record RankHmmTables(
    Matrix<float> Start, Matrix<float> StateToRank, Matrix<float> RankToState, Matrix<float> Emission) : RankTables
{
    private readonly Lazy<Matrix<float>> byWord = new(() => Matrix.Copy(Emission.Transposed));

    public override int States => StateToRank.Rows;

    public override int Rank => StateToRank.Columns;

    public override int SentencesAtOnce => 96;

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

    public override void WriteChain(ModelFile file)
    {
        MemoryDemand demand = MemoryDemand.Doubles(States, Rank, 2) + MemoryDemand.Doubles(Emission.Columns, Rank, 3);
        MemoryLimit.Require(demand, "This query", "Use a smaller model.", file.Source);
        Matrix<double> toRank = StateToRank.Converted<float, double>();
        file.Add("start", MatrixProduct.Of<double>(Start.Converted<float, double>(), toRank)[0].ToArray());
        file.Add("transition", MatrixProduct.Of<double>(RankToState.Converted<float, double>(), toRank));
        file.Add("emission", Emission.Converted<float, double>());
    }

    public override double[] LogStart() => LogSpace.Multiply<float>(LogSpace.Of<float>(Start[0]), StateToRank);

    public override FrozenMap<float> Moves() =>
        StatesAreRanks() ? new(RankToState, null) : new(RankToState, (Operand<float>)StateToRank);

    public override MoveRows<float> MoveRows() =>
        new(StatesAreRanks() ? RankToState : MatrixProduct.Of<float>(RankToState, StateToRank));

    public override void Emit(ReadOnlySpan<int> words, Matrix<float> rows)
    {
        for (int row = 0; row < words.Length; row++)
        {
            byWord.Value[words[row]].CopyTo(rows[row]);
        }
    }

    public override IWordChain WordChain() =>
        new SingleWordChain(
            Array.ConvertAll(LogStart(), Math.Exp), RankToState, StatesAreRanks() ? null : StateToRank, byWord.Value);

    public override int DrawFirst(ref RandomStream random) => DrawRank(Start[0], ref random);

    public override int DrawWord(int rank, ref RandomStream random) => random.NextIndex<float>(Emission[rank]);

    public override int DrawNext(int rank, ref RandomStream random) => DrawRank(RankToState[rank], ref random);

    private int DrawRank(ReadOnlySpan<float> states, ref RandomStream random)
    {
        int state = random.NextIndex(states);
        return random.NextIndex<float>(StateToRank[state]);
    }
}
