using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The network of Chiu and Rush (2020), A.3. The default one starts with gentle logits, and gives each word a bias
/// that starts at its log frequency.
/// </summary>
internal sealed class BlockHmmNetwork : ITableNetwork
{
    private readonly BlockChainNode chain = new();
    private readonly StateBlocks blocks;
    private readonly KeptStates kept;
    private readonly BlockEmissions emissions;
    private readonly Tensor states;
    private readonly Tensor opening;
    private readonly StateRoles roles;
    private readonly (Tensor Blocks, StateRoles Roles, int[] OfRow)? factors;

    /// <param name="blocks">The states and their words.</param>
    /// <param name="dim">The size of the embeddings.</param>
    /// <param name="isFactored">Whether half of a state's embedding is shared with its block (eq. 10).</param>
    /// <param name="wordCounts">For the default network, how often each word occurs; null for the paper's.</param>
    /// <param name="random">The first values.</param>
    public BlockHmmNetwork(StateBlocks blocks, int dim, bool isFactored, long[]? wordCounts, RandomStream random)
    {
        this.blocks = blocks;
        kept = new KeptStates(blocks);
        Parameters = new ParameterSet(random);
        int shared = isFactored ? dim / 2 : 0;
        states = Parameters.Kaiming("states", blocks.States, dim - shared, dim);
        opening = Parameters.Kaiming("opening", 1, dim, dim);
        roles = new StateRoles(Parameters, "roles", dim, wordCounts is null ? 1 : StateRoles.GentleGain(dim));
        if (isFactored)
        {
            Tensor ofBlocks = Parameters.Kaiming("blocks", blocks.Count, shared, dim);
            factors = (ofBlocks, new StateRoles(Parameters, "factors", dim, firstGain: 1), new int[blocks.States]);
        }

        Tensor words = Parameters.Kaiming("words", blocks.OfWord.Length, dim, dim);
        Tensor? bias = wordCounts is null
            ? null
            : Parameters.Of("word.bias", 1, words.Rows, (_, word) => Math.Log(wordCounts[word] + 0.5));
        emissions = new BlockEmissions(blocks, kept, words, bias);
    }

    public ParameterSet Parameters { get; }

    /// <summary>Parameters with Adam's moments, activations, the emissions with their indices, and the saved copies.</summary>
    public static MemoryDemand Demand(double states, double width, double words, double dim) =>
        MemoryDemand.Floats(states, dim, 20 + (6 * NormalisedResidual.Activations))
        + MemoryDemand.Floats(words, dim, 4)
        + MemoryDemand.Floats(words, width, 24)
        + MemoryDemand.Floats(dim, dim, 48);

    public double LogLikelihood(Tape tape, SequenceBatch batch, Dropout dropout)
    {
        (StateVectors vectors, Tensor start, Tensor emission) = Tables(tape, batch.DistinctWords, dropout);
        return chain.LogLikelihood(tape, batch, (blocks.OfWord, kept.Rows), start, (vectors.Leaving, vectors.Entering), emission);
    }

    public void WriteTables(Tape tape, ModelFile file)
    {
        (StateVectors vectors, Tensor start, Tensor emission) =
            Tables(tape, Enumerable.Range(0, blocks.OfWord.Length).ToArray(), dropout: default);
        file.AddCopy("start", start.Value, isVector: true);
        file.AddCopy("leaving", vectors.Leaving.Value);
        file.AddCopy("entering", vectors.Entering.Value);
        file.AddCopy("emission", emission.Value);
        blocks.Write(file);
    }

    private (StateVectors, Tensor Start, Tensor Emission) Tables(Tape tape, ReadOnlyMemory<int> chosenWords, Dropout dropout)
    {
        kept.Draw(dropout);
        var vectors = new StateVectors(tape.Gather(states, kept.States));
        if (factors is var (ofBlocks, composing, blockOfRow))
        {
            for (int row = 0; row < kept.States.Length; row++)
            {
                blockOfRow[row] = row / kept.Width;
            }

            Tensor shared = tape.Gather(ofBlocks, blockOfRow.AsMemory(0, kept.States.Length));
            vectors = composing.Apply(tape, new StateVectors(tape.SideBySide(shared, vectors.Leaving)));
        }

        vectors = roles.Apply(tape, vectors);
        Tensor start = tape.SoftmaxRows(tape.Product(opening, vectors.Entering.Transposed));
        return (vectors, start, emissions.Apply(tape, vectors.Emitting, chosenWords));
    }
}
