using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Grammars;

/// <summary>A grammar that draws both children at once, as a <see cref="PairChart"/> reads it.</summary>
internal sealed class JointGrammar : ChartGrammar
{
    private readonly JointTables tables;
    private readonly Lazy<RankSpaceGrammar> ranked;

    // pt × the size of a word's vector.
    private readonly Matrix<float> toWordVector;
    private readonly PackedMatrix<float> packed;

    public JointGrammar(JointTables tables)
        : base(tables)
    {
        this.tables = tables;
        ranked = new(() => new RankSpaceGrammar(tables.WithRanks()));
        int nonterminals = tables.Nonterminals;
        Matrix<float> topPairs;
        if (tables.LowRank is var (parent, pairs))
        {
            Lift = new FrozenMap<float>(pairs.Transposed, parent.Transposed, carried: nonterminals);
            topPairs = MatrixProduct.Of<float>(MatrixProduct.Of<float>(Top, parent), pairs);
        }
        else
        {
            Matrix<float> rules = tables.BetweenPhrases();
            Lift = new FrozenMap<float>(rules.Transposed, null, carried: nonterminals);
            topPairs = MatrixProduct.Of<float>(Top, rules);
        }

        float[] root = [.. topPairs[0], .. Top[0]];
        Root = new Matrix<float>(root, 0, 1, root.Length, root.Length);
        toWordVector = WordMap(tables);
        packed = new PackedMatrix<float>().Pack(toWordVector);
    }

    public override Matrix<float> Root { get; }

    public override FrozenMap<float> Lift { get; }

    public override BatchRule Batches => new(LengthGrouping.Similar, Tokens: 96);

    public override RankSpaceGrammar InRankSpace => ranked.Value;

    public override InsideOutside NewChart() => new PairChart();

    public override MemoryDemand Demand(double spans, double words) =>
        PairChart.Demand(spans, words, tables.Nonterminals, tables.Preterminals);

    // A word's vector is too long to keep for the whole vocabulary.
    public override Matrix<float> WordVectors(SequenceBatch batch, Arena<float> memory)
    {
        ReadOnlySpan<int> words = batch.Renumber(EmissionByWord.Rows).DistinctWords.Span;
        memory.Reset();
        Matrix<float> emissions = memory.Take(words.Length, tables.Preterminals);
        for (int row = 0; row < words.Length; row++)
        {
            EmissionByWord[words[row]].CopyTo(emissions[row]);
        }

        Matrix<float> vectors = memory.Take(words.Length, packed.Columns);
        MatrixProduct.Multiply<float>(emissions, packed, vectors);
        return vectors;
    }

    public override SymbolMaps PackSymbolMaps() =>
        new(new LinearMap<float>().Set(toWordVector.Transposed, null), null, Lift.Forward);

    private static Matrix<float> WordMap(JointTables tables)
    {
        int width = tables.Nonterminals + tables.Symbols;
        Matrix<float> map =
            Matrix.Zeros<float>(tables.Preterminals, (int)PairChart.WordSize(tables.Nonterminals, tables.Preterminals));
        Workers.ForRows(map.Rows, map.Columns, tables, (grammar, preterminal) =>
        {
            Span<float> row = map[preterminal];
            for (int cell = 0; cell < grammar.Nonterminals * width; cell++)
            {
                int column = JointTables.ColumnBesideWord(grammar.Nonterminals, grammar.Symbols, preterminal, cell % width);
                row[cell] = grammar.Rules[cell / width, column];
            }

            row[(grammar.Nonterminals * width) + preterminal] = 1;
        });
        return map;
    }
}
