using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// An estimate that needs no iteration, run as one step so that it is saved, validated and reported like the others.
/// </summary>
internal sealed class ClosedFormLearner(TrainingTrees data, Action<ModelFile> write, Func<double> logLikelihood) : ILearner
{
    public int Items => data.Trees.Length;

    public bool HasConverged { get; private set; }

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        HasConverged = true;
        return (logLikelihood(), data.Tokens);
    }

    public void WriteTables(ModelFile file) => write(file);

    public void SaveState(ModelFile state) => state.Add("done", [1]);

    public void RestoreState(ModelFile state) => HasConverged = true;
}
