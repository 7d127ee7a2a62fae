using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>
/// The rules of Liu, Yang, Kim and Tu (2023): a child's logit is the product of its embedding and its parent's, each
/// after one residual layer for its role.
/// </summary>
internal sealed class SimplePcfgNetwork : FactoredPcfgNetwork
{
    private readonly Linear parent;
    private readonly Linear left;
    private readonly Linear right;

    public SimplePcfgNetwork(PcfgShape shape, RandomStream random)
        : base(shape, random)
    {
        parent = new Linear(Parameters, "parent", shape.Dim, shape.Dim);
        left = new Linear(Parameters, "left", shape.Dim, shape.Dim);
        right = new Linear(Parameters, "right", shape.Dim, shape.Dim);
    }

    protected override (Tensor? Parent, Tensor Sides) Rules(Tape tape, Dropout dropout)
    {
        Tensor asParent = InRole(tape, parent, tape.SliceRows(Symbols, 0, Shape.Nonterminals));
        return (null, Sides(tape, asParent, InRole(tape, left, Symbols), InRole(tape, right, Symbols), dropout));
    }
}
