using Marginalia.Inference.Charts;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>The tables of a grammar that draws both children at once.</summary>
/// <param name="Root">1 × nt.</param>
/// <param name="Rules">nt × symbols²: column B · symbols + C is the rule with children B and C.</param>
/// <param name="LowRank">
/// Null, or nt × r and r × nt², whose product gives the rules with two nonterminals. Those are then zero in the rules.
/// </param>
/// <param name="Emission">pt × V.</param>
internal sealed record JointTables(
    Matrix<float> Root, Matrix<float> Rules, (Matrix<float> Parent, Matrix<float> Pairs)? LowRank, Matrix<float> Emission)
    : IPcfgTables
{
    public int Nonterminals => Root.Columns;

    public int Preterminals => Emission.Rows;

    public int Symbols => Nonterminals + Preterminals;

    public static JointTables Read(ModelFile file, int words, bool isLowRank)
    {
        const string Shape = "nonterminals × (nonterminals + preterminals)²";
        Matrix<float> root = file.Distributions<float>("root", 1, null, "one entry a nonterminal");
        Matrix<float> emission = file.Distributions<float>("emission", null, words, "preterminals × words");
        int nonterminals = root.Columns;
        int columns = (int)Math.Min(int.MaxValue, Math.Pow(nonterminals + emission.Rows, 2));
        if (!isLowRank)
        {
            return new JointTables(root, file.Distributions<float>("rules", nonterminals, columns, Shape), null, emission);
        }

        Matrix<float> rules = file.Table<float>("rules", nonterminals, columns, Shape);
        Matrix<float> pairs = file.Distributions<float>("pairs", null, nonterminals * nonterminals, "ranks × nonterminals²");
        Matrix<float> parent = file.Table<float>("parent", nonterminals, pairs.Rows, "nonterminals × ranks");
        file.RequireSharedRows("parent", parent, "rules", rules);
        var tables = new JointTables(root, rules, (parent, pairs), emission);
        Matrix<float> betweenPhrases = tables.BetweenPhrases();
        return Enumerable.Range(0, nonterminals).Any(symbol => betweenPhrases[symbol].ContainsAnyExcept(0))
            ? throw file.Error("'rules' has a rule with two nonterminals, which come from 'parent' and 'pairs'. Make it zero.")
            : tables;
    }

    /// <summary>
    /// The column of the rules for an entry of a preterminal's row in a <see cref="PairChart"/>: beside a phrase to
    /// the right, beside one to the left, or before a word.
    /// </summary>
    public static int ColumnBesideWord(int nonterminals, int symbols, int preterminal, int entry)
    {
        int own = nonterminals + preterminal;
        return entry < nonterminals ? (own * symbols) + entry
            : entry < 2 * nonterminals ? ((entry - nonterminals) * symbols) + own
            : (own * symbols) + entry - nonterminals;
    }

    /// <summary>nt × nt²: the entries of <see cref="Rules"/> for two nonterminals.</summary>
    public Matrix<float> BetweenPhrases()
    {
        Matrix<float> pairs = Matrix.Uninitialized<float>(Nonterminals, Nonterminals * Nonterminals);
        for (int parent = 0; parent < Nonterminals; parent++)
        {
            Rules.Fold(parent, Symbols).Slice(0, Nonterminals, 0, Nonterminals).CopyTo(pairs.Fold(parent, Nonterminals));
        }

        return pairs;
    }

    /// <summary>The probability of every rule of some parents, with the low-rank part multiplied out.</summary>
    public Matrix<float> Expanded(int first, int count)
    {
        if (LowRank is not var (parent, pairs))
        {
            return Rules.SliceRows(first, count);
        }

        Matrix<float> all = Matrix.Copy<float>(Rules.SliceRows(first, count));
        Matrix<float> product = MatrixProduct.Of<float>(parent.SliceRows(first, count), pairs);
        for (int row = 0; row < count; row++)
        {
            product.Fold(row, Nonterminals).CopyTo(all.Fold(row, Symbols).Slice(0, Nonterminals, 0, Nonterminals));
        }

        return all;
    }

    public (int Left, int Right) DrawChildren(int parent, ref RandomStream random)
    {
        if (LowRank is not var (toRank, pairs))
        {
            return Math.DivRem(random.NextIndex<float>(Rules[parent]), Symbols);
        }

        int choice = random.NextIndex<float>([.. toRank[parent], .. Rules[parent]]);
        return choice < pairs.Rows
            ? Math.DivRem(random.NextIndex<float>(pairs[choice]), Nonterminals)
            : Math.DivRem(choice - pairs.Rows, Symbols);
    }

    public ChartGrammar ToChartGrammar() => new JointGrammar(this);

    /// <summary>The same grammar with one rank for each pair of children.</summary>
    public PcfgTables WithRanks()
    {
        MemoryLimit.Require(
            MemoryDemand.Floats(2.0
                * Rules.Columns, Symbols, 4), "A sentence that underflows", "Use a grammar with fewer symbols.");
        Matrix<float> left = Matrix.Zeros<float>(Rules.Columns, Symbols);
        Matrix<float> right = Matrix.Zeros<float>(Rules.Columns, Symbols);
        for (int pair = 0; pair < Rules.Columns; pair++)
        {
            left[pair, pair / Symbols] = 1;
            right[pair, pair % Symbols] = 1;
        }

        return new PcfgTables(Root, Expanded(0, Nonterminals), left, right, Emission);
    }
}
