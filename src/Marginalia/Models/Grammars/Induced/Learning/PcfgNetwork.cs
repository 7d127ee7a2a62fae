using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Learning;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>How a nonterminal draws its two children.</summary>
internal enum RuleForm
{
    /// <summary>Apart.</summary>
    Simple,

    /// <summary>Apart, from a rank that it draws first.</summary>
    Ranked,

    /// <summary>Together.</summary>
    Dense,

    /// <summary>Together, and two nonterminals through a rank.</summary>
    LowRank,
}

/// <summary>The sizes of a grammar and of its network.</summary>
internal readonly record struct PcfgShape(int Nonterminals, int Preterminals, int Rank, int Words, int Dim)
{
    public int Symbols => Nonterminals + Preterminals;
}

/// <summary>What the grammars' networks share: symbol embeddings, the root, the words, and the way into the chart.</summary>
internal abstract class PcfgNetwork : ITableNetwork
{
    private readonly Tensor root;
    private readonly Tower rootTower;
    private readonly Linear rootOutput;
    private readonly Tower wordTower;
    private readonly Tensor wordOutput;
    private readonly Tensor wordBias;

    /// <param name="shape">The sizes.</param>
    /// <param name="chart">The chart that suits the rules.</param>
    /// <param name="random">The first values.</param>
    /// <param name="symbolDeviation">The size of the symbols' first embeddings, or null for Xavier's.</param>
    protected PcfgNetwork(PcfgShape shape, InsideOutside chart, RandomStream random, double? symbolDeviation = null)
    {
        Shape = shape;
        Chart = new ChartNode(chart);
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

    protected ChartNode Chart { get; }

    /// <summary>(nt + pt) × dim, nonterminals first.</summary>
    protected Tensor Symbols { get; }

    /// <summary>Parameters with Adam's moments, activations, and the tables with their gradients and copies.</summary>
    public static MemoryDemand Demand(PcfgShape shape, RuleForm form) =>
        MemoryDemand.Floats((double)shape.Nonterminals + shape.Preterminals, shape.Dim, 12 + Tower.Activations)
        + MemoryDemand.Floats((double)shape.Words + shape.Rank, shape.Dim, 4)
        + MemoryDemand.Floats(shape.Dim, shape.Dim, 52)
        + MemoryDemand.Floats(shape.Words, shape.Preterminals, 5)
        + (form is RuleForm.Dense or RuleForm.LowRank
            ? JointPcfgNetwork.RuleDemand(shape)
            : FactoredPcfgNetwork.RuleDemand(shape));

    /// <summary>Makes <see cref="LogLikelihood"/> weigh the phrases of each tree.</summary>
    public void Weigh(ISpanWeights? weights) => Chart.Weigh(weights);

    public abstract double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout);

    public abstract void WriteTables(Tape tape, ModelFile file);

    /// <summary>The symbols' embeddings after a residual layer for one role in a rule.</summary>
    protected static Tensor InRole(Tape tape, Linear role, Tensor symbols) =>
        tape.Add(symbols, role.Apply(tape, symbols, rectify: true));

    /// <summary>pt × dim.</summary>
    protected virtual Tensor PreterminalVectors(Tape tape) =>
        wordTower.Apply(tape, tape.SliceRows(Symbols, Shape.Nonterminals, Shape.Preterminals));

    protected Tensor Root(Tape tape) => tape.SoftmaxRows(rootOutput.Apply(tape, rootTower.Apply(tape, root)));

    protected Tensor Emission(Tape tape, ReadOnlyMemory<int> chosenWords) =>
        tape.SoftmaxOverWords(tape.Product(wordOutput, PreterminalVectors(tape).Transposed), wordBias, chosenWords);

    /// <summary>pt × V.</summary>
    protected Operand<float> AllEmissions(Tape tape) =>
        Emission(tape, Enumerable.Range(0, Shape.Words).ToArray()).Value.Transposed;
}
