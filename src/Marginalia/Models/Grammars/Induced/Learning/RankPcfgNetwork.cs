using Marginalia.Data;
using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>The rules of Yang, Liu and Tu (2022), Appendix B: the three tables share one embedding of the ranks.</summary>
internal sealed class RankPcfgNetwork : FactoredPcfgNetwork
{
    private readonly Tensor ranks;
    private readonly Linear parent;
    private readonly Linear left;
    private readonly Linear right;

    public RankPcfgNetwork(PcfgShape shape, RandomStream random)
        : base(shape, random)
    {
        ranks = Parameters.Xavier("ranks", shape.Rank, shape.Dim);
        parent = new Linear(Parameters, "parent", shape.Dim, shape.Dim);
        left = new Linear(Parameters, "left", shape.Dim, shape.Dim);
        right = new Linear(Parameters, "right", shape.Dim, shape.Dim);
    }

    public override double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout)
    {
        tape.RoundsProducts = true;
        return base.LogLikelihood(tape, batch, dropout);
    }

    protected override (Tensor? Parent, Tensor Sides) Rules(Tape tape, Dropout dropout)
    {
        Tensor asParent = parent.Apply(tape, tape.SliceRows(Symbols, 0, Shape.Nonterminals), rectify: true);
        Tensor asLeft = left.Apply(tape, Symbols, rectify: true);
        Tensor asRight = right.Apply(tape, Symbols, rectify: true);
        return (
            tape.SoftmaxRows(tape.Product(asParent, ranks.Transposed), dropout.Fork("parent")),
            Sides(tape, ranks, asLeft, asRight, dropout));
    }
}
