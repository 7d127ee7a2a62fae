using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A learner whose models leave room for words that training never saw. With a dictionary every word is kept, so nothing
/// trains the unknown word. As Good and Turing would, each state gives it the mass of the words that occurred once.
/// </summary>
internal sealed class UnseenWords(ILearner learner, int unknown, int[] seenOnce) : ILearner
{
    public int Items => learner.Items;

    public int FewestStepsBetweenChecks => learner.FewestStepsBetweenChecks;

    public bool HasConverged => learner.HasConverged;

    /// <summary>The learner itself if the data has unknown words to learn from.</summary>
    public static ILearner Around(ILearner learner, Vocabulary words, Observations data)
    {
        double[] counts = data.CountWords(words.Count);
        return words.Unknown is { } unknown && counts[unknown] == 0
            ? new UnseenWords(learner, unknown, [.. Enumerable.Range(0, counts.Length).Where(word => counts[word] == 1)])
            : learner;
    }

    public void SaveState(ModelFile state) => learner.SaveState(state);

    public void RestoreState(ModelFile state) => learner.RestoreState(state);

    public IEnumerable<Pause> Prepare(Func<double?> timeUsed) => learner.Prepare(timeUsed);

    public int BeginEpoch(int epoch) => learner.BeginEpoch(epoch);

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock) => learner.Step(batch, clock);

    public void WriteTables(ModelFile file)
    {
        learner.WriteTables(file);
        Matrix<double> emission = Matrix.Copy<double>(file.Table<double>("emission", null, null, "states × words"));
        for (int state = 0; state < emission.Rows; state++)
        {
            emission[state, unknown] = Math.Max(1e-12, seenOnce.Sum(word => emission[state, word]));
        }

        emission.NormaliseRows();
        file.Tables["emission"] = StoredTable.Of(emission);
    }
}
