using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>A factored grammar's tables. Every row is a distribution, and nonterminals come before preterminals.</summary>
/// <param name="Root">1 × nt.</param>
/// <param name="Parent">nt × r, or null where each nonterminal is its own rank.</param>
/// <param name="Left">r × (nt + pt).</param>
/// <param name="Right">r × (nt + pt).</param>
/// <param name="Emission">pt × V.</param>
internal sealed record PcfgTables(
    Matrix<float> Root, Matrix<float>? Parent, Matrix<float> Left, Matrix<float> Right, Matrix<float> Emission) : IPcfgTables
{
    public int Nonterminals => Root.Columns;

    public int Preterminals => Emission.Rows;

    public int Rank => Left.Rows;

    public static PcfgTables Read(ModelFile file, int words, bool hasRanks)
    {
        Matrix<float> root = file.Distributions<float>("root", 1, null, "one entry a nonterminal");
        Matrix<float>? parent =
            hasRanks ? file.Distributions<float>("parent", root.Columns, null, "nonterminals × ranks") : null;
        Matrix<float> emission = file.Distributions<float>("emission", null, words, "preterminals × words");
        int rank = parent?.Columns ?? root.Columns;
        string shape = $"{(hasRanks ? "ranks" : "nonterminals")} × (nonterminals + preterminals)";
        return new PcfgTables(
            root,
            parent,
            file.Distributions<float>("left", rank, root.Columns + emission.Rows, shape),
            file.Distributions<float>("right", rank, root.Columns + emission.Rows, shape),
            emission);
    }

    /// <summary>Adds copies of the tables to a file. <paramref name="sides"/> is left above right.</summary>
    public static void Write(
        ModelFile file, Matrix<float> root, Matrix<float>? parent, Matrix<float> sides, Operand<float> emission)
    {
        file.AddCopy("root", root, isVector: true);
        if (parent is { } table)
        {
            file.AddCopy("parent", table);
        }

        file.AddCopy("left", sides.SliceRows(0, sides.Rows / 2));
        file.AddCopy("right", sides.SliceRows(sides.Rows / 2, sides.Rows / 2));
        file.AddCopy("emission", emission);
    }

    public (int Left, int Right) DrawChildren(int parent, ref RandomStream random)
    {
        int rank = Parent is { } toRank ? random.NextIndex<float>(toRank[parent]) : parent;
        int right = random.NextIndex<float>(Right[rank]);
        return (random.NextIndex<float>(Left[rank]), right);
    }

    public ChartGrammar ToChartGrammar() => new RankSpaceGrammar(this);
}
