using Marginalia.Inference;
using Marginalia.Inference.Steering;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A rank-space HMM's tables, dense or sparse, as the chain over its ranks.</summary>
internal abstract record RankTables
{
    public abstract int States { get; }

    public abstract int Rank { get; }

    /// <summary>The sentences that a query takes through its products together.</summary>
    public abstract int SentencesAtOnce { get; }

    public static RankTables Of(ModelFile file, int words) =>
        file.HasSparse(MarkovTables.TransitionTable) ? SparseRankTables.Read(file, words) : RankHmmTables.Read(file, words);

    /// <summary>Adds the tables of an <see cref="Hmm"/> over the ranks.</summary>
    public abstract void WriteChain(ModelFile file);

    public abstract double[] LogStart();

    public abstract FrozenMap<float> Moves();

    public abstract MoveRows<float> MoveRows();

    /// <summary>Fills a row for each word with its probability under each rank.</summary>
    public abstract void Emit(ReadOnlySpan<int> words, Matrix<float> rows);

    public abstract IWordChain WordChain();

    public abstract int DrawFirst(ref RandomStream random);

    public abstract int DrawWord(int rank, ref RandomStream random);

    public abstract int DrawNext(int rank, ref RandomStream random);
}
