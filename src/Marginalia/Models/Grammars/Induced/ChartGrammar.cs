using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>The tables of a binary grammar with preterminals. Nonterminals are numbered before preterminals.</summary>
internal interface IPcfgTables
{
    /// <summary>1 × nt.</summary>
    Matrix<float> Root { get; }

    /// <summary>pt × V.</summary>
    Matrix<float> Emission { get; }

    (int Left, int Right) DrawChildren(int parent, ref RandomStream random);

    ChartGrammar ToChartGrammar();
}

/// <summary>A trained grammar as an <see cref="InsideOutside"/> reads it. Thread-safe.</summary>
internal abstract class ChartGrammar(IPcfgTables tables)
{
    /// <summary>1 × nt: the top nonterminal.</summary>
    public Matrix<float> Top { get; } = tables.Root;

    /// <summary>V × pt.</summary>
    public Matrix<float> EmissionByWord { get; } = Matrix.Copy(tables.Emission.Transposed);

    /// <summary>The weights of the whole sentence's inside vector.</summary>
    public abstract Matrix<float> Root { get; }

    public abstract FrozenMap<float> Lift { get; }

    public abstract BatchRule Batches { get; }

    /// <summary>The same grammar in the form that the chart in log space reads.</summary>
    public abstract RankSpaceGrammar InRankSpace { get; }

    public abstract InsideOutside NewChart();

    /// <summary>The memory of a sentence's chart.</summary>
    public abstract MemoryDemand Demand(double spans, double words);

    /// <summary>Told before a query how often each word occurs in it.</summary>
    public virtual void Expect(long[] occurrences)
    {
    }

    /// <summary>A row for each of a batch's symbols, which may be renumbered for it.</summary>
    public abstract Matrix<float> WordVectors(SequenceBatch batch, Arena<float> memory);

    public abstract SymbolMaps PackSymbolMaps();
}

/// <summary>What turns a chart's vectors into weights of symbols. Null leaves a vector as it is.</summary>
/// <param name="WordOutside">From a word's gradient to the preterminals.</param>
/// <param name="PhraseOutside">From a phrase's gradient as a child to the nonterminals.</param>
/// <param name="PhraseInside">From a phrase's inside vector to the nonterminals.</param>
internal sealed record SymbolMaps(LinearMap<float> WordOutside, LinearMap<float>? PhraseOutside, LinearMap<float>? PhraseInside);
