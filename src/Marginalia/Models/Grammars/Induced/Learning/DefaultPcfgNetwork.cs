using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>
/// The papers' networks, changed so that symbols stay distinct early in training: embeddings start at unit size, each
/// role keeps them through a residual connection, and the preterminals' vectors are normalised.
/// </summary>
internal sealed class DefaultPcfgNetwork : FactoredPcfgNetwork
{
    private readonly Tensor ranks;
    private readonly Linear? parent;
    private readonly Linear left;
    private readonly Linear right;

    /// <param name="shape">The sizes.</param>
    /// <param name="hasRanks">Whether there is a parent table. Without one, each nonterminal is its own rank.</param>
    /// <param name="random">The first values.</param>
    public DefaultPcfgNetwork(PcfgShape shape, bool hasRanks, RandomStream random)
        : base(shape, random, symbolDeviation: 1)
    {
        ranks = Parameters.Xavier("ranks", shape.Rank, shape.Dim);
        parent = hasRanks ? new Linear(Parameters, "parent", shape.Dim, shape.Dim) : null;
        left = new Linear(Parameters, "left", shape.Dim, shape.Dim);
        right = new Linear(Parameters, "right", shape.Dim, shape.Dim);
    }

    protected override (Tensor? Parent, Tensor Sides) Rules(Tape tape, Dropout dropout)
    {
        Tensor sides = Sides(tape, ranks, InRole(tape, left, Symbols), InRole(tape, right, Symbols), dropout);
        if (parent is null)
        {
            return (null, sides);
        }

        Tensor asParent = InRole(tape, parent, tape.SliceRows(Symbols, 0, Shape.Nonterminals));
        return (tape.SoftmaxRows(tape.Product(asParent, ranks.Transposed), dropout.Fork("parent")), sides);
    }

    protected override Tensor PreterminalVectors(Tape tape) => tape.NormaliseRows(base.PreterminalVectors(tape));
}
