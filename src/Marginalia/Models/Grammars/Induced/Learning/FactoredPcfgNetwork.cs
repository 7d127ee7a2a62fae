using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>A network whose rules draw a rank, and from it the two children apart.</summary>
internal abstract class FactoredPcfgNetwork(PcfgShape shape, RandomStream random, double? symbolDeviation = null)
    : PcfgNetwork(shape, new RankChart(), random, symbolDeviation)
{
    /// <summary>The tables of the rules, with their gradients and copies.</summary>
    public static MemoryDemand RuleDemand(PcfgShape shape) =>
        MemoryDemand.Floats(2.0 * shape.Rank, (double)shape.Nonterminals + shape.Preterminals, 6)
        + MemoryDemand.Floats(shape.Rank, shape.Nonterminals, 4)
        + MemoryDemand.Floats(2.0 * shape.Rank, shape.Rank, 4)
        + MemoryDemand.Floats(2.0 * shape.Rank, shape.Words);

    public override double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout)
    {
        Tensor top = Root(tape);
        (Tensor? parent, Tensor sides) = Rules(tape, dropout);
        Factor phrases = tape.SliceColumns(sides, 0, Shape.Nonterminals).Transposed;
        Factor leaves = tape.SliceColumns(sides, Shape.Nonterminals, Shape.Preterminals).Transposed;
        Tensor words = tape.Product(Emission(tape, batch.DistinctWords), leaves);
        return parent is null
            ? Chart.LogLikelihood(tape, batch, top, phrases, null, words)
            : Chart.LogLikelihood(tape, batch, tape.Product(top, parent), parent.Transposed, phrases, words);
    }

    public override void WriteTables(Tape tape, ModelFile file)
    {
        (Tensor? parent, Tensor sides) = Rules(tape, dropout: default);
        PcfgTables.Write(file, Root(tape).Value, parent?.Value, sides.Value, AllEmissions(tape));
    }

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
}
