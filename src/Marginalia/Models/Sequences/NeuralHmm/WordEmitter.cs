using Marginalia.Data;
using Marginalia.Neural;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>The part of a chain's network that gives its states their emissions.</summary>
internal interface IEmitter
{
    /// <summary>A row of densities for each of a batch's ids, and the logarithm of all that they were divided by.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="emitting">kept states × dim.</param>
    /// <param name="kept">The states.</param>
    /// <param name="batch">A renumbered batch.</param>
    (Tensor Densities, double LogShift) Densities(Tape tape, Tensor emitting, ReadOnlyMemory<int> kept, SequenceBatch batch);

    /// <summary>Adds the tables of all states to a file.</summary>
    void Write(Tape tape, Tensor emitting, ModelFile file);
}

/// <summary>A softmax over words: of the paper's tower on their embeddings, or of the embeddings and a bias.</summary>
internal sealed class WordEmitter : IEmitter
{
    private readonly Tensor words;
    private readonly Tower? tower;
    private readonly Tensor? bias;

    public WordEmitter(ParameterSet parameters, NeuralChainShape shape, Observations data, int vocabulary)
    {
        if (shape.IsPaper)
        {
            words = parameters.Xavier("words", vocabulary, shape.Dim);
            tower = new Tower(parameters, "word", shape.Dim);
            return;
        }

        double[] counts = data.CountWords(vocabulary);
        words = parameters.Kaiming("words", vocabulary, shape.Dim, shape.Dim);
        bias = parameters.Of("word.bias", 1, vocabulary, (_, word) => Math.Log(counts[word] + 0.5));
    }

    public (Tensor Densities, double LogShift) Densities(
        Tape tape, Tensor emitting, ReadOnlyMemory<int> kept, SequenceBatch batch) =>
        (Table(tape, emitting, batch.DistinctWords), 0);

    public void Write(Tape tape, Tensor emitting, ModelFile file) =>
        file.AddWidened("emission", Table(tape, emitting, Enumerable.Range(0, words.Rows).ToArray()).Value.Transposed);

    private Tensor Table(Tape tape, Tensor emitting, ReadOnlyMemory<int> chosen) =>
        tape.SoftmaxOverWords(tape.Product(tower?.Apply(tape, words) ?? words, emitting.Transposed), bias, chosen);
}
