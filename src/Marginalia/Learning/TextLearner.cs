using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning;

/// <summary>The sequences that a run trains on, how they are batched, and the run's random numbers.</summary>
internal record TrainingSequences(ISequences Source, int[] Items, BatchRule Batches, RandomStream Random);

/// <summary>The same for sentences.</summary>
internal sealed record TrainingText(EncodedCorpus Corpus, int[] Items, BatchRule Batches, RandomStream Random)
    : TrainingSequences(Corpus, Items, Batches, Random)
{
    /// <summary>Whether a checkpoint will overwrite the learner's first values, so that costly ones can be skipped.</summary>
    public bool IsResumed { get; init; }
}

/// <summary>A learner that takes one step for each shuffled batch of sentences.</summary>
internal abstract class TextLearner(TrainingSequences text) : ILearner
{
    private readonly SequenceBatch sentences = new();
    private BatchPlan? plan;

    public int Items => text.Items.Length;

    /// <summary>Every number that a step changes.</summary>
    protected abstract IReadOnlyList<(string Name, Matrix<float> Values)> State { get; }

    public void SaveState(ModelFile state)
    {
        foreach ((string name, Matrix<float> values) in State)
        {
            state.Tables.Add(name, StoredTable.Of(values));
        }
    }

    public void RestoreState(ModelFile state)
    {
        foreach ((string name, Matrix<float> values) in State)
        {
            state.Table<float>(name, values.Rows, values.Columns, "as the options say").CopyTo(values);
        }
    }

    public int BeginEpoch(int epoch)
    {
        plan = new BatchPlan(text.Source, text.Items, text.Batches, text.Random.Fork("order").Fork(epoch));
        return plan.Count;
    }

    public (double LogLikelihood, int Tokens) Step(int batch, StepClock clock)
    {
        sentences.Load(text.Source, plan![batch]).Renumber(text.Source.IdCount);
        return (Learn(sentences, clock, text.Random.Fork("step").Fork(clock.Step)), sentences.Tokens);
    }

    public abstract void WriteTables(ModelFile file);

    /// <summary>Learns from a renumbered batch, and returns its log-likelihood before the update.</summary>
    protected abstract double Learn(SequenceBatch batch, StepClock clock, RandomStream random);
}
