using Marginalia.Distributions;
using Marginalia.Inference;
using Marginalia.Inference.Steering;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>The tables of an HMM whose states are its ranks, each a sparse table plus one of low rank.</summary>
/// <param name="Start">1 × states.</param>
/// <param name="Transition">states × states; every row is a distribution.</param>
/// <param name="ByWord">words × states; every column is a distribution.</param>
internal sealed record SparseRankTables(Matrix<float> Start, SparseLowRank<float> Transition, SparseLowRank<float> ByWord)
    : RankTables
{
    [ThreadStatic]
    private static Arena<float>? scratch;

    public override int States => Start.Columns;

    public override int Rank => States;

    // The sparse product has 32 lanes, and so many beliefs still fit in the second cache.
    public override int SentencesAtOnce => 32;

    public static SparseRankTables Read(ModelFile file, int words)
    {
        Matrix<float> start = file.Distributions<float>("start", 1, null, "one entry a state");
        return new(
            start,
            file.SparseDistributions<float>(MarkovTables.TransitionTable, start.Columns, start.Columns, byRow: true),
            file.SparseDistributions<float>(SparseEmissions.Table, words, start.Columns, byRow: false));
    }

    /// <summary>Hands the tables to a file, without copying them.</summary>
    public void Write(ModelFile file)
    {
        file.Tables.Add("start", StoredTable.Of(Start, isVector: true));
        file.AddSparse(MarkovTables.TransitionTable, Transition);
        file.AddSparse(SparseEmissions.Table, ByWord);
    }

    public override void WriteChain(ModelFile file) => Write(file);

    public override double[] LogStart() => LogSpace.Of<float>(Start[0]);

    public override FrozenMap<float> Moves() => new(Transition.Left, (Operand<float>)Transition.Right, sparse: Transition.Sparse);

    public override MoveRows<float> MoveRows() => new(Transition.Left, Transition.Right, Transition.Sparse);

    public override void Emit(ReadOnlySpan<int> words, Matrix<float> rows)
    {
        scratch ??= new();
        scratch.Reset();
        ByWord.SomeRows(words, rows, scratch);
    }

    public override IWordChain WordChain() =>
        new SparseWordChain(Start.Converted<float, double>()[0].ToArray(), Transition.As<double>(), ByWord.As<double>());

    public override int DrawFirst(ref RandomStream random) => random.NextIndex<float>(Start[0]);

    public override int DrawWord(int rank, ref RandomStream random)
    {
        using var chances = new Rented<float>(ByWord.Rows);
        ByWord.Column(rank, chances.Span);
        return random.NextIndex<float>(chances.Span);
    }

    public override int DrawNext(int rank, ref RandomStream random)
    {
        using var chances = new Rented<float>(States);
        Transition.Row(rank, chances.Span);
        return random.NextIndex<float>(chances.Span);
    }
}
