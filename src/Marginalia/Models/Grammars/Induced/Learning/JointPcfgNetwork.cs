using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// The rules of Chiu, Deng and Rush (2021), eq. 11: each pair of children has an embedding. A parent's one softmax runs
/// over the pairs of nonterminals, or over the ranks that stand for them, and then over the pairs with a preterminal,
/// in the order of a <see cref="PairChart"/>. The default network starts and normalises as <see cref="DefaultPcfgNetwork"/> does.
/// </summary>
internal sealed class JointPcfgNetwork : PcfgNetwork
{
    private readonly bool isPaper;
    private readonly Tensor phrasePairs;
    private readonly Tensor wordPairs;
    private readonly (Tensor Heads, Tensor Features)? lowRank;

    public JointPcfgNetwork(PcfgShape shape, bool isLowRank, bool isPaper, RandomStream random)
        : base(shape, new PairChart(), random, isPaper ? null : 1)
    {
        this.isPaper = isPaper;
        double deviation = Math.Sqrt(isPaper ? 2 / (((double)shape.Symbols * shape.Symbols) + shape.Dim) : 1.0 / shape.Dim);
        phrasePairs = Parameters.Normal("phrase_pairs", shape.Nonterminals * shape.Nonterminals, shape.Dim, deviation);
        wordPairs =
            Parameters.Normal("word_pairs", shape.Preterminals * (shape.Nonterminals + shape.Symbols), shape.Dim, deviation);
        if (isLowRank)
        {
            lowRank = (Parameters.Xavier("heads", shape.Nonterminals, shape.Dim), Parameters.Orthogonal(
                "features", shape.Rank, shape.Dim, 1));
        }
    }

    /// <summary>The pairs' embeddings with Adam's moments, and the tables of the rules with their gradients and copies.</summary>
    public static MemoryDemand RuleDemand(PcfgShape shape)
    {
        double pairs = Math.Pow((double)shape.Nonterminals + shape.Preterminals, 2);
        return MemoryDemand.Floats(pairs, shape.Dim, 4)
            + MemoryDemand.Floats(pairs, Math.Max(shape.Rank, shape.Nonterminals), 12);
    }

    public override double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout)
    {
        Tensor top = Root(tape);
        (Tensor phrases, Tensor? pairs, Tensor besideWords) = Rules(tape, dropout);
        Tensor emission = Emission(tape, batch.DistinctWords);
        Tensor words = tape.SideBySide(tape.Product(emission, tape.TransposeBlocks(besideWords, Shape.Preterminals)), emission);
        Tensor topPairs = tape.Product(top, phrases);
        Tensor root = tape.SideBySide(pairs is null ? topPairs : tape.Product(topPairs, pairs), top);
        return pairs is null
            ? Chart.LogLikelihood(tape, batch, root, phrases.Transposed, null, words)
            : Chart.LogLikelihood(tape, batch, root, pairs.Transposed, phrases.Transposed, words);
    }

    public override void WriteTables(Tape tape, ModelFile file)
    {
        (Tensor phrases, Tensor? pairs, Tensor besideWords) = Rules(tape, dropout: default);
        (int nonterminals, int symbols) = (Shape.Nonterminals, Shape.Symbols);
        Matrix<float> rules = Matrix.Zeros<float>(nonterminals, symbols * symbols);
        for (int parent = 0; parent < nonterminals; parent++)
        {
            if (pairs is null)
            {
                phrases.Value.Fold(parent, nonterminals)
                    .CopyTo(rules.Fold(parent, symbols).Slice(0, nonterminals, 0, nonterminals));
            }

            for (int column = 0; column < besideWords.Columns; column++)
            {
                (int preterminal, int entry) = Math.DivRem(column, nonterminals + symbols);
                rules[parent, JointTables.ColumnBesideWord(nonterminals, symbols, preterminal, entry)] =
                    besideWords.Value[parent, column];
            }
        }

        file.AddCopy("root", Root(tape).Value, isVector: true);
        file.Tables.Add("rules", StoredTable.Of(rules));
        if (pairs is not null)
        {
            file.AddCopy("parent", phrases.Value);
            file.AddCopy("pairs", pairs.Value);
        }

        file.AddCopy("emission", AllEmissions(tape));
    }

    protected override Tensor PreterminalVectors(Tape tape) =>
        isPaper ? base.PreterminalVectors(tape) : tape.NormaliseRows(base.PreterminalVectors(tape));

    /// <summary>log φ(x) = W x - |x|² / 2, for each row.</summary>
    private static Tensor LogFeatures(Tape tape, Tensor x, Tensor features, Tensor? into = null) =>
        tape.SubtractHalfSquares(tape.Product(x, features.Transposed, into), x);

    /// <summary>nt × nt² or nt × r; then r × nt² or null; then nt × (pt · (2 nt + pt)).</summary>
    private (Tensor Phrases, Tensor? Pairs, Tensor BesideWords) Rules(Tape tape, Dropout dropout)
    {
        Tensor parents = tape.SliceRows(Symbols, 0, Shape.Nonterminals);
        int first = lowRank is null ? phrasePairs.Rows : Shape.Rank;
        Tensor logits = tape.New(Shape.Nonterminals, first + wordPairs.Rows);
        Tensor phrases = tape.SliceColumns(logits, 0, first);
        Tensor besideWords = tape.Product(parents, wordPairs.Transposed, into: tape.SliceColumns(logits, first, wordPairs.Rows));
        Tensor? pairs = null;
        if (lowRank is var (heads, features))
        {
            (pairs, Tensor logTotals) = tape.SoftmaxRowsWithTotals(tape.Transpose(LogFeatures(tape, phrasePairs, features)));
            tape.AddBias(LogFeatures(tape, heads, features, into: phrases), logTotals, rectify: false);
        }
        else
        {
            tape.Product(parents, phrasePairs.Transposed, into: phrases);
        }

        tape.SoftmaxRows(logits, dropout.Fork("rules"));
        return (phrases, pairs, besideWords);
    }
}
