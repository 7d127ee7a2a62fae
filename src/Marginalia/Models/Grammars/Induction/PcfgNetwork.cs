using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Learning;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars.Induction;

/// <summary>The sizes of a grammar and of its network.</summary>
internal readonly record struct PcfgShape(int Nonterminals, int Preterminals, int Rank, int Words, int Dim)
{
    public int Symbols => Nonterminals + Preterminals;
}

/// <summary>What the grammars' networks share: symbol embeddings, the root, the words, and the way into the chart.</summary>
internal abstract class PcfgNetwork : ITableNetwork
{
    private readonly ChartNode chart = new();
    private readonly Tensor root;
    private readonly Tower rootTower;
    private readonly Linear rootOutput;
    private readonly Tower wordTower;
    private readonly Tensor wordOutput;
    private readonly Tensor wordBias;

    /// <param name="shape">The sizes.</param>
    /// <param name="random">The first values.</param>
    /// <param name="symbolDeviation">The size of the symbols' first embeddings, or null for Xavier's.</param>
    protected PcfgNetwork(PcfgShape shape, RandomStream random, double? symbolDeviation = null)
    {
        Shape = shape;
        Parameters = new ParameterSet(random);
        Symbols = symbolDeviation is { } deviation
            ? Parameters.Normal("symbols", shape.Symbols, shape.Dim, deviation)
            : Parameters.Xavier("symbols", shape.Symbols, shape.Dim);
        root = Parameters.Xavier("root", 1, shape.Dim);
        rootTower = new Tower(Parameters, "root", shape.Dim);
        rootOutput = new Linear(Parameters, "root.output", shape.Dim, shape.Nonterminals);
        wordTower = new Tower(Parameters, "word", shape.Dim);
        wordOutput = Parameters.Xavier("word.output.weight", shape.Words, shape.Dim);
        wordBias = Parameters.Bias("word.output.bias", shape.Dim, shape.Words);
    }

    public ParameterSet Parameters { get; }

    /// <summary>words × dim: a word's logit is its vector times the preterminal's, plus its bias.</summary>
    public Matrix<float> WordVectors => wordOutput.Value;

    /// <summary>1 × words.</summary>
    public Matrix<float> WordBiases => wordBias.Value;

    protected PcfgShape Shape { get; }

    /// <summary>(nt + pt) × dim, nonterminals first.</summary>
    protected Tensor Symbols { get; }

    /// <summary>Parameters with Adam's moments, activations, and the tables with their gradients and copies.</summary>
    public static MemoryDemand Demand(PcfgShape shape) =>
        MemoryDemand.Floats((double)shape.Nonterminals + shape.Preterminals, shape.Dim, 12 + Tower.Activations)
        + MemoryDemand.Floats((double)shape.Words + shape.Rank, shape.Dim, 4)
        + MemoryDemand.Floats(shape.Dim, shape.Dim, 52)
        + MemoryDemand.Floats(shape.Words, shape.Preterminals, 5)
        + MemoryDemand.Floats(2.0 * shape.Rank, (double)shape.Nonterminals + shape.Preterminals, 6)
        + MemoryDemand.Floats(shape.Rank, shape.Nonterminals, 4)
        + MemoryDemand.Floats(2.0 * shape.Rank, shape.Rank, 4)
        + MemoryDemand.Floats(2.0 * shape.Rank, shape.Words);

    /// <summary>Makes <see cref="LogLikelihood"/> weigh the phrases of each tree.</summary>
    public void Weigh(ISpanWeights? weights) => chart.Weigh(weights);

    public double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout)
    {
        Tensor top = Root(tape);
        (Tensor? parent, Tensor sides) = Rules(tape, dropout);
        Factor phrases = tape.SliceColumns(sides, 0, Shape.Nonterminals).Transposed;
        Factor leaves = tape.SliceColumns(sides, Shape.Nonterminals, Shape.Preterminals).Transposed;
        Tensor words = tape.Product(Emission(tape, batch.DistinctWords), leaves);
        return parent is null
            ? chart.LogLikelihood(tape, batch, top, phrases, null, words)
            : chart.LogLikelihood(tape, batch, tape.Product(top, parent), parent.Transposed, phrases, words);
    }

    public void WriteTables(Tape tape, ModelFile file)
    {
        (Tensor? parent, Tensor sides) = Rules(tape, dropout: default);
        Tensor emission = Emission(tape, Enumerable.Range(0, Shape.Words).ToArray());
        PcfgTables.Write(file, Root(tape).Value, parent?.Value, sides.Value, emission.Value.Transposed);
    }

    /// <summary>The symbols' embeddings after a residual layer for one role in a rule.</summary>
    protected static Tensor InRole(Tape tape, Linear role, Tensor symbols) =>
        tape.Add(symbols, role.Apply(tape, symbols, rectify: true));

    /// <summary>pt × dim.</summary>
    protected virtual Tensor PreterminalVectors(Tape tape) =>
        wordTower.Apply(tape, tape.SliceRows(Symbols, Shape.Nonterminals, Shape.Preterminals));

    /// <summary>The parent table (nt × r, or null), and the left table above the right (2r × (nt + pt)).</summary>
    protected abstract (Tensor? Parent, Tensor Sides) Rules(Tape tape, Dropout dropout);

    /// <summary>softmax(ranks · leftᵀ) above softmax(ranks · rightᵀ), from the symbols' embeddings as each child.</summary>
    protected Tensor Sides(Tape tape, Tensor ranks, Tensor left, Tensor right, Dropout dropout)
    {
        Tensor logits = tape.New(2 * Shape.Rank, Shape.Symbols);
        tape.Product(ranks, left.Transposed, into: tape.SliceRows(logits, 0, Shape.Rank));
        tape.Product(ranks, right.Transposed, into: tape.SliceRows(logits, Shape.Rank, Shape.Rank));
        return tape.SoftmaxRows(logits, dropout.Fork("sides"));
    }

    private Tensor Root(Tape tape) => tape.SoftmaxRows(rootOutput.Apply(tape, rootTower.Apply(tape, root)));

    private Tensor Emission(Tape tape, ReadOnlyMemory<int> chosenWords) =>
        tape.SoftmaxOverWords(tape.Product(wordOutput, PreterminalVectors(tape).Transposed), wordBias, chosenWords);
}
