using System.Numerics.Tensors;
using Marginalia.Inference.Randomised;
using Marginalia.Neural.Recurrent;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The encoder's CRF for each sentence of a batch, by randomised dynamic programming. Sentences are dealt to a fixed number of
/// lanes, each with its own sum of gradients, so results do not depend on the threads. Reusable.
/// </summary>
internal sealed class CrfBatch(int states, RandomisedOptions choice, float temperature)
{
    public const int Lanes = 8;
    private readonly Lane[] lanes = [.. Enumerable.Range(0, Lanes).Select(_ => new Lane(new StateChooser(states, choice)))];
    private readonly List<Sentence> sentences = [];
    private readonly double[] global = new double[states];
    private StepLayout layout = new();
    private Matrix<float> potentials;
    private int[] path = [];

    /// <summary>The state of each row in the last sample.</summary>
    public ReadOnlyMemory<int> Path => path.AsMemory(0, layout.Rows);

    public double Entropy(int sentence) => sentences[sentence].Chain.Entropy;

    /// <summary>The last sample's log-potentials less log Ẑ.</summary>
    public double LogProbability(int sentence) => sentences[sentence].Score - sentences[sentence].Chain.LogPartition;

    /// <summary>Takes a new batch. A sentence's random numbers depend on its words, and not on its neighbours.</summary>
    /// <param name="batch">The sentences.</param>
    /// <param name="logPotentials">rows × states.</param>
    /// <param name="embeddings">states × dim.</param>
    /// <param name="random">The source of all choices and samples.</param>
    public void Load(StepLayout batch, Matrix<float> logPotentials, Matrix<float> embeddings, RandomStream random)
    {
        (layout, potentials) = (batch, logPotentials);
        Buffers.Reserve(ref path, layout.Rows);
        for (int state = 0; state < states; state++)
        {
            global[state] = TensorPrimitives.SumOfMagnitudes(embeddings[state]) + 1e-6;
        }

        TensorPrimitives.Divide<double>(global, Kernels<double>.Best.Sum(global), global);
        foreach (Lane lane in lanes)
        {
            (lane.Edges.Embeddings, lane.Edges.Gradient) = (embeddings, default);
        }

        for (int index = 0; index < layout.Sentences; index++)
        {
            if (index == sentences.Count)
            {
                sentences.Add(new Sentence(index));
            }

            sentences[index].Random = random;
            for (int step = 0; step < layout.Length(index); step++)
            {
                sentences[index].Random = sentences[index].Random.Fork(layout.Words.Span[layout.Row(index, step)]);
            }
        }
    }

    /// <summary>Chooses states afresh, and runs the forward pass over them.</summary>
    public void Run() => ForEach(0, static (batch, lane, sentence, _) => batch.Run(lane, sentence));

    /// <summary>Draws a new path for each sentence.</summary>
    public void Sample() => ForEach(0, static (batch, lane, sentence, _) => batch.Sample(lane, sentence));

    /// <summary>Writes the last sample into rows × states zeros: as its relaxed shares, or as ones on its path.</summary>
    public void WriteSample(Matrix<float> shares, bool relaxed)
    {
        for (int row = 0; !relaxed && row < layout.Rows; row++)
        {
            shares[row, path[row]] = 1;
        }

        for (int index = 0; relaxed && index < layout.Sentences; index++)
        {
            Scatter(sentences[index], sentences[index].Relaxed, shares);
        }
    }

    /// <summary>Writes each word's marginals into rows × states zeros.</summary>
    public void WriteMarginals(Matrix<float> marginals) => ForEach(marginals, static (batch, lane, sentence, marginals) =>
    {
        Span<float> ofNodes = Buffers.Reserve(ref lane.OfNodes, sentence.Chosen.Total);
        sentence.Chain.Backward(lane.Edges, (1, 0), [], [], ofNodes, lane.Scratch);
        batch.Scatter(sentence, ofNodes, marginals);
    });

    /// <summary>Adds the gradients of the weighted entropies and of a function of the relaxed sample.</summary>
    /// <param name="entropyWeight">What the entropies are multiplied by.</param>
    /// <param name="ofShares">The function's gradient: rows × states.</param>
    /// <param name="ofPotentials">rows × states.</param>
    /// <param name="ofEmbeddings">states × dim.</param>
    /// <param name="memory">Lends each lane its sum.</param>
    public void Backward(
        float entropyWeight, Matrix<float> ofShares, Matrix<float> ofPotentials, Matrix<float> ofEmbeddings, Arena<float> memory)
    {
        foreach (Lane lane in lanes)
        {
            lane.Edges.Gradient = memory.TakeZeros(ofEmbeddings.Rows, ofEmbeddings.Columns);
        }

        ForEach((entropyWeight, ofShares, ofPotentials), static (batch, lane, sentence, job) =>
            batch.Backward(lane, sentence, job.entropyWeight, job.ofShares, job.ofPotentials));
        foreach (Lane lane in lanes)
        {
            lane.Edges.Gradient.AddTo(ofEmbeddings);
        }
    }

    private void ForEach<TState>(TState state, Action<CrfBatch, Lane, Sentence, TState> work) =>
        Workers.For(Lanes, (batch: this, state, work), static (job, lane) =>
        {
            for (int index = lane; index < job.batch.layout.Sentences; index += Lanes)
            {
                job.work(job.batch, job.batch.lanes[lane], job.batch.sentences[index], job.state);
            }
        });

    private void Run(Lane lane, Sentence sentence)
    {
        sentence.Chosen.Clear();
        for (int step = 0; step < layout.Length(sentence.Index); step++)
        {
            Span<float> logs = potentials[layout.Row(sentence.Index, step)];
            TensorPrimitives.ConvertTruncating<float, double>(logs, lane.Chooser.Local);
            lane.Chooser.Choose(global, ref sentence.Random, sentence.Chosen);
            ReadOnlySpan<int> chosen = sentence.Chosen.States(step);
            Span<double> kept = sentence.Chosen.LogPotentials(step);
            for (int place = 0; place < chosen.Length; place++)
            {
                kept[place] = logs[chosen[place]];
            }
        }

        sentence.Chain.Run(lane.Edges, lane.Scratch);
    }

    private void Sample(Lane lane, Sentence sentence)
    {
        Span<int> places = Buffers.Reserve(ref sentence.Places, sentence.Chosen.Nodes);
        Span<float> relaxed = Buffers.Reserve(ref sentence.Relaxed, sentence.Chosen.Total);
        sentence.Score = sentence.Chain.Sample(lane.Edges, ref sentence.Random, temperature, places, relaxed, lane.Scratch);
        for (int step = 0; step < places.Length; step++)
        {
            path[layout.Row(sentence.Index, step)] = sentence.Chosen.States(step)[places[step]];
        }
    }

    private void Backward(Lane lane, Sentence sentence, float entropyWeight, Matrix<float> ofShares, Matrix<float> ofPotentials)
    {
        Span<float> ofLogits = Buffers.Reserve(ref lane.OfLogits, sentence.Chosen.Total);
        Span<float> ofNodes = Buffers.Reserve(ref lane.OfNodes, sentence.Chosen.Total);
        for (int step = 0, place = 0; step < sentence.Chosen.Nodes; step++)
        {
            Span<float> row = ofShares[layout.Row(sentence.Index, step)];
            foreach (int state in sentence.Chosen.States(step))
            {
                ofLogits[place++] = row[state];
            }
        }

        sentence.Chain.Unrelax(sentence.Relaxed, temperature, ofLogits);
        sentence.Chain.Backward(lane.Edges, (0, entropyWeight), sentence.Places, ofLogits, ofNodes, lane.Scratch);
        Scatter(sentence, ofNodes, ofPotentials);
    }

    /// <summary>Adds a number for each chosen state to its place in a rows × states matrix.</summary>
    private void Scatter(Sentence sentence, ReadOnlySpan<float> values, Matrix<float> target)
    {
        for (int step = 0, place = 0; step < sentence.Chosen.Nodes; step++)
        {
            Span<float> row = target[layout.Row(sentence.Index, step)];
            foreach (int state in sentence.Chosen.States(step))
            {
                row[state] += values[place++];
            }
        }
    }

    private sealed class Lane(StateChooser chooser)
    {
        public float[] OfLogits = [];
        public float[] OfNodes = [];

        public StateChooser Chooser { get; } = chooser;

        public EmbeddingEdges<float> Edges { get; } = new();

        public Arena<float> Scratch { get; } = new();
    }

    private sealed class Sentence(int index)
    {
        public RandomStream Random;
        public int[] Places = [];
        public float[] Relaxed = [];

        public int Index { get; } = index;

        public ChosenStates Chosen { get; } = new();

        public SampledChain<float> Chain => field ??= new(Chosen);

        public double Score { get; set; }
    }
}
