using Marginalia.Inference;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Grammars;

/// <summary>A factored grammar with its symbols summed out: what the chart reads. Thread-safe.</summary>
internal sealed class RankSpaceGrammar
{
    private const int WordsPerProduct = 1024;
    private readonly PackedMatrix<float> leaves;
    private readonly Matrix<float> wordVectors;
    private readonly bool[] hasVector;
    private readonly Lock gate = new();
    private readonly Arena<float> scratch = new();

    public RankSpaceGrammar(PcfgTables tables)
    {
        Tables = tables;
        int rank = tables.Rank;
        Matrix<float> sides = Matrix.Uninitialized<float>(2 * rank, tables.Left.Columns);
        tables.Left.CopyTo(sides.SliceRows(0, rank));
        tables.Right.CopyTo(sides.SliceRows(rank, rank));
        PhraseSides = sides.SliceColumns(0, tables.Nonterminals);
        WordSides = sides.SliceColumns(tables.Nonterminals, tables.Preterminals);
        EmissionByWord = Matrix.Copy(tables.Emission.Transposed);
        leaves = new PackedMatrix<float>().Pack(WordSides.Transposed);
        wordVectors = Matrix.Uninitialized<float>(EmissionByWord.Rows, 2 * rank);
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
    public Matrix<float> Root { get; }

    public double[] LogRoot { get; }

    /// <summary>r → 2r: parentᵀ · (left | right)ᵀ over the nonterminals.</summary>
    public FrozenMap<float> Lift { get; }

    /// <summary>2r × nt: left above right.</summary>
    public Matrix<float> PhraseSides { get; }

    /// <summary>2r × pt: left above right.</summary>
    public Matrix<float> WordSides { get; }

    /// <summary>V × pt.</summary>
    public Matrix<float> EmissionByWord { get; }

    /// <summary>V × 2r, in which the rows of the words that occur are filled. A word's row is computed only once.</summary>
    public Matrix<float> WordVectors(long[] occurrences)
    {
        lock (gate)
        {
            IEnumerable<int> missing = Enumerable.Range(0, hasVector.Length).Where(w => occurrences[w] > 0 && !hasVector[w]);
            foreach (int[] words in missing.Chunk(WordsPerProduct))
            {
                ComputeVectors(words);
            }
        }

        return wordVectors;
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
