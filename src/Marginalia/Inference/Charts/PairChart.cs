using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Charts;

/// <summary>
/// The chart of a grammar that draws both children at once. With n nonterminals and p preterminals, a phrase's vector
/// as a child is over the nonterminals, and its inside vector has two parts: n² sums over splits of left[B] · right[C],
/// which the lift multiplies by the rules, and n weights from the splits next to a word, which the lift carries.
/// A word's vector has its preterminal summed out of those rules beforehand. For each parent it holds n weights with a
/// phrase to the right, n with a phrase to the left and p with a word to the right; then come its p emissions.
/// </summary>
internal sealed class PairChart : InsideOutside
{
    [ThreadStatic]
    private static Arena<float>? scratch;

    // InsideSize is n² + n.
    protected override int ChildSize => (int)Math.Sqrt(InsideSize);

    private int Preterminals => (Leaves.Columns - (2 * ChildSize * ChildSize)) / (ChildSize + 1);

    public static double WordSize(double nonterminals, double preterminals) =>
        (nonterminals * ((2 * nonterminals) + preterminals)) + preterminals;

    /// <summary>The memory that both passes take, with the words' vectors.</summary>
    public static MemoryDemand Demand(double spans, double tokens, double nonterminals, double preterminals) =>
        MemoryDemand.Floats(spans, nonterminals * (nonterminals + 4), 2)
        + MemoryDemand.Floats(tokens, WordSize(nonterminals, preterminals), 6);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Join(ReadOnlySpan<ProductTerm<float>> splits, Matrix<float> sums, int row)
    {
        (Matrix<float> pairs, Matrix<float> direct) = Parts(sums, row);
        (ProductTerm<float> first, ProductTerm<float> last) = (splits[0], splits[^1]);
        direct[0].Clear();
        if (splits.Length == 1)
        {
            pairs.Clear();
            VectorProducts.AddMatrixTimesColumn<float>(
                BeforeWord(Leaves, first.X), Emission(Leaves, first.Y), first.Weight, direct[0]);
            return;
        }

        VectorProducts.AddMatrixTimesColumn<float>(
            BesidePhrase(Leaves, first.X, isLeft: true), Children[first.Y], first.Weight, direct[0]);
        VectorProducts.AddMatrixTimesColumn<float>(
            BesidePhrase(Leaves, last.Y, isLeft: false), Children[last.X], last.Weight, direct[0]);
        (Matrix<float> lefts, Matrix<float> rights) = Scratch(splits.Length - 2);
        for (int split = 0; split < lefts.Rows; split++)
        {
            ProductTerm<float> term = splits[split + 1];
            TensorPrimitives.Multiply(Children[term.X], term.Weight, lefts[split]);
            Children[term.Y].CopyTo(rights[split]);
        }

        MatrixProduct.Multiply<float>(lefts.Transposed, rights, pairs);
    }

    // The parents of one width have no left child in common, and no right child, so each side is one parallel loop.
    protected override void CollectGradients(int width)
    {
        if (width == Batch.Longest)
        {
            ChildGradients.Clear();
            LeafGradients.Clear();
            return;
        }

        foreach (bool isLeft in (ReadOnlySpan<bool>)[true, false])
        {
            Workers.ForRows(
                Layout.Count(width + 1), (long)width * InsideSize, (chart: this, width, isLeft), static (job, index) =>
                    job.chart.PassToChildren(job.width + 1, index, job.isLeft));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassToChildren(int width, int index, bool isLeft)
    {
        int parent = Layout.First(width) + index;
        (int sentence, int start) = Layout.Locate(parent, width);
        (Matrix<float> pairs, Matrix<float> direct) = Parts(InsideGradients, parent - Batch.Tokens);
        (Matrix<float> siblings, Matrix<float> messages) = Scratch(Math.Max(0, width - 3));
        Span<float> weighted = stackalloc float[ChildSize];
        int Child(int size) => Layout.Cell(sentence, isLeft ? start : start + width - size, size);
        for (int size = 1; size < width; size++)
        {
            int sibling = Layout.Cell(sentence, isLeft ? start + size : start, width - size);
            float weight = ParentTerm(parent, sibling, Child(size)).Weight;
            if (size == 1 || size == width - 1)
            {
                TensorPrimitives.Multiply(direct[0], weight, weighted);
                PassBesideWord(weighted, Child(size), sibling, isLeft);
            }
            else
            {
                TensorPrimitives.Multiply(Children[sibling], weight, siblings[size - 2]);
            }
        }

        MatrixProduct.Multiply<float>(siblings, new Operand<float>(pairs, IsTransposed: isLeft), messages);
        for (int size = 2; size < width - 1; size++)
        {
            Span<float> gradient = ChildGradients[Child(size)];
            TensorPrimitives.Add(gradient, messages[size - 2], gradient);
        }
    }

    private void PassBesideWord(ReadOnlySpan<float> parent, int child, int sibling, bool isLeft)
    {
        if (child >= Batch.Tokens)
        {
            VectorProducts.AddRowTimesMatrix(parent, BesidePhrase(Leaves, sibling, !isLeft), ChildGradients[child]);
        }
        else if (sibling >= Batch.Tokens)
        {
            VectorProducts.AddOuter(parent, Children[sibling], BesidePhrase(LeafGradients, child, isLeft));
        }
        else if (isLeft)
        {
            VectorProducts.AddOuter(parent, Emission(Leaves, sibling), BeforeWord(LeafGradients, child));
        }
        else
        {
            VectorProducts.AddRowTimesMatrix(parent, BeforeWord(Leaves, sibling), Emission(LeafGradients, child));
        }
    }

    private (Matrix<float> Pairs, Matrix<float> Direct) Parts(Matrix<float> insides, int row)
    {
        int size = ChildSize;
        return (insides.SliceColumns(0, size * size).Fold(row, size), insides.Slice(row, 1, size * size, size));
    }

    private (Matrix<float>, Matrix<float>) Scratch(int rows)
    {
        scratch ??= new Arena<float>();
        scratch.Reset();
        return (scratch.Take(rows, ChildSize), scratch.Take(rows, ChildSize));
    }

    private Matrix<float> RulesOf(Matrix<float> leaves, int token) =>
        leaves.SliceColumns(0, leaves.Columns - Preterminals).Fold(token, (2 * ChildSize) + Preterminals);

    private Matrix<float> BesidePhrase(Matrix<float> leaves, int token, bool isLeft) =>
        RulesOf(leaves, token).SliceColumns(isLeft ? 0 : ChildSize, ChildSize);

    private Matrix<float> BeforeWord(Matrix<float> leaves, int token) =>
        RulesOf(leaves, token).SliceColumns(2 * ChildSize, Preterminals);

    private Span<float> Emission(Matrix<float> leaves, int token) => leaves[token][^Preterminals..];
}
