using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Grammars;

/// <summary>A factored grammar with its symbols summed out: what the chart reads. Thread-safe.</summary>
internal sealed class RankSpaceGrammar : ChartGrammar
{
    private const int WordsPerProduct = 1024;
    private readonly PackedMatrix<float> leaves;
    private readonly bool[] hasVector;
    private readonly Lock gate = new();
    private readonly Arena<float> scratch = new();
    private Matrix<float> wordVectors;

    public RankSpaceGrammar(PcfgTables tables)
        : base(tables)
    {
        Tables = tables;
        int rank = tables.Rank;
        Matrix<float> sides = Matrix.Uninitialized<float>(2 * rank, tables.Left.Columns);
        tables.Left.CopyTo(sides.SliceRows(0, rank));
        tables.Right.CopyTo(sides.SliceRows(rank, rank));
        PhraseSides = sides.SliceColumns(0, tables.Nonterminals);
        WordSides = sides.SliceColumns(tables.Nonterminals, tables.Preterminals);
        leaves = new PackedMatrix<float>().Pack(WordSides.Transposed);
        hasVector = new bool[EmissionByWord.Rows];
        if (tables.Parent is { } parent)
        {
            Root = MatrixProduct.Of<float>(tables.Root, parent);
            LogRoot = LogSpace.Multiply<float>(LogSpace.Of<float>(tables.Root[0]), parent);
            Lift = new FrozenMap<float>(parent.Transposed, PhraseSides.Transposed);
        }
        else
        {
            Root = tables.Root;
            LogRoot = LogSpace.Of<float>(tables.Root[0]);
            Lift = new FrozenMap<float>(PhraseSides.Transposed, null);
        }
    }

    public PcfgTables Tables { get; }

    /// <summary>1 × r: root · parent.</summary>
    public override Matrix<float> Root { get; }

    public double[] LogRoot { get; }

    /// <summary>r → 2r: parentᵀ · (left | right)ᵀ over the nonterminals.</summary>
    public override FrozenMap<float> Lift { get; }

    /// <summary>2r × nt: left above right.</summary>
    public Matrix<float> PhraseSides { get; }

    /// <summary>2r × pt: left above right.</summary>
    public Matrix<float> WordSides { get; }

    // A small lift stays in cache beside a small batch's chart. A large one needs more rows to pay for reading it.
    public override BatchRule Batches =>
        new(LengthGrouping.Similar, Tokens: Math.Clamp(Tables.Rank / 3, 160, 384));

    public override RankSpaceGrammar InRankSpace => this;

    public override InsideOutside NewChart() => new RankChart();

    public override MemoryDemand Demand(double spans, double words) => RankChart.Demand(spans, Tables.Rank, Lift.Forward.Middle);

    /// <summary>V × 2r, in which the rows of the expected words are filled.</summary>
    public override Matrix<float> WordVectors(SequenceBatch batch, Arena<float> memory) => wordVectors;

    public override SymbolMaps PackSymbolMaps() => new(
        new LinearMap<float>().Set(WordSides, null),
        new LinearMap<float>().Set(PhraseSides, null),
        Tables.Parent is { } parent ? new LinearMap<float>().Set(parent.Transposed, null) : null);

    /// <summary>Computes the vectors of the words that occur, each only once.</summary>
    public override void Expect(long[] occurrences)
    {
        lock (gate)
        {
            if (wordVectors.IsEmpty)
            {
                wordVectors = Matrix.Uninitialized<float>(hasVector.Length, leaves.Columns);
            }

            IEnumerable<int> missing = Enumerable.Range(0, hasVector.Length).Where(w => occurrences[w] > 0 && !hasVector[w]);
            foreach (int[] words in missing.Chunk(WordsPerProduct))
            {
                ComputeVectors(words);
            }
        }
    }

    public double[] LogWordVector(int word) =>
        LogSpace.Multiply(LogSpace.Of<float>(EmissionByWord[word]), WordSides.Transposed);

    private void ComputeVectors(int[] words)
    {
        scratch.Reset();
        Matrix<float> emissions = scratch.Take(words.Length, Tables.Preterminals);
        Matrix<float> vectors = scratch.Take(words.Length, wordVectors.Columns);
        for (int row = 0; row < words.Length; row++)
        {
            EmissionByWord[words[row]].CopyTo(emissions[row]);
        }

        MatrixProduct.Multiply<float>(emissions, leaves, vectors);
        for (int row = 0; row < words.Length; row++)
        {
            vectors[row].CopyTo(wordVectors[words[row]]);
            hasVector[words[row]] = true;
        }
    }
}
