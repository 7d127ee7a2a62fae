using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The network of Yang, Liu and Tu (2022), Appendix C. The two towers end without a bias, because it would be the
/// same for every entry of a softmax.
/// </summary>
internal sealed class RankHmmNetwork : ITableNetwork
{
    private readonly ChainNode chain = new();
    private readonly Tensor starting;
    private readonly Tensor leaving;
    private readonly Tensor entering;
    private readonly Tensor words;
    private readonly Tensor ranks;
    private readonly Tower startTower;
    private readonly Tensor startOutput;
    private readonly Tower wordTower;
    private readonly Tensor wordOutput;

    public RankHmmNetwork(int states, int rank, int vocabulary, int dim, RandomStream random)
    {
        Parameters = new ParameterSet(random);
        starting = Parameters.Normal("starting", states, dim);
        leaving = Parameters.Normal("leaving", states, dim);
        entering = Parameters.Normal("entering", states, dim);
        words = Parameters.Normal("words", vocabulary, dim);
        ranks = Parameters.Xavier("ranks", rank, dim);
        startTower = new Tower(Parameters, "start", dim);
        startOutput = Parameters.Xavier("start.output", 1, dim);
        wordTower = new Tower(Parameters, "word", dim);
        wordOutput = Parameters.Xavier("word.output", dim, rank);
    }

    public ParameterSet Parameters { get; }

    /// <summary>Parameters with Adam's moments, activations, and the tables with their gradients and copies.</summary>
    public static MemoryDemand Demand(double states, double rank, double vocabulary, double dim) =>
        MemoryDemand.Floats(states, dim, 12 + Tower.Activations)
        + MemoryDemand.Floats(vocabulary, dim, 4 + Tower.Activations)
        + MemoryDemand.Floats(rank, dim, 8)
        + MemoryDemand.Floats(dim, dim, 40)
        + MemoryDemand.Floats(states, rank, 10)
        + MemoryDemand.Floats(vocabulary, rank, 5)
        + MemoryDemand.Floats(rank, Math.Min(rank, 2 * states), 5);

    public double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout)
    {
        tape.RoundsProducts = true;
        (Tensor start, Tensor stateToRank, Tensor rankToState, Tensor emission) = Tables(tape, batch.DistinctWords, dropout);
        return chain.LogLikelihood(tape, batch, tape.Product(start, stateToRank), rankToState, stateToRank, emission);
    }

    public void WriteTables(Tape tape, ModelFile file)
    {
        (Tensor start, Tensor stateToRank, Tensor rankToState, Tensor emission) =
            Tables(tape, Enumerable.Range(0, words.Rows).ToArray(), dropout: default);
        var copies = new RankHmmTables(
            Matrix.Copy<float>(start.Value),
            Matrix.Copy<float>(stateToRank.Value),
            Matrix.Copy<float>(rankToState.Value),
            Matrix.Copy(emission.Value.Transposed));
        copies.Write(file);
    }

    private (Tensor Start, Tensor StateToRank, Tensor RankToState, Tensor Emission) Tables(
        Tape tape, ReadOnlyMemory<int> chosenWords, Dropout dropout) => (
        tape.SoftmaxRows(tape.Product(startOutput, startTower.Apply(tape, starting).Transposed)),
        tape.SoftmaxRows(tape.Product(leaving, ranks.Transposed), dropout.Fork("leaving")),
        tape.SoftmaxRows(tape.Product(ranks, entering.Transposed), dropout.Fork("entering")),
        tape.SoftmaxOverWords(tape.Product(wordTower.Apply(tape, words), wordOutput), bias: null, chosenWords));
}
