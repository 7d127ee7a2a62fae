using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning.Summaries;

/// <summary>Coordinate ascent over the whole data: a local step for every item, and then a global one.</summary>
internal sealed class BatchEstimate(BatchEstimate.Run run, Summary summary) : IEstimate
{
    private const int SampledRowsAtOnce = 1024;

    public Summary Summary => summary;

    // The evidence bound has paid for its parameters already.
    public double FreeParameters => run.Model.Family.IsPoint
        ? (summary.Components * (run.Model.Family.FreeParameters + 1)) - 1
        : 0;

    public static EmPlan Plan(Run run, int[] sizes, int restarts, double tolerance) => new(
        sizes,
        (size, _, random) => new BatchEstimate(run, run.Data.Start(run.Model, size, random)),
        run.Read,
        restarts,
        tolerance);

    public Iteration Improve()
    {
        Summary next = summary.Empty();
        run.Memory.Reset();
        ILocalStep step = run.Model.Fit(summary, run.Memory);
        if (step is not IRowStep quick || (run.Sample ?? run.Data.Rows) is not { } rows || !quick.TrySummarise(rows, next))
        {
            step.Summarise(run.Sample?.InBatches(SampledRowsAtOnce) ?? run.Data.All, next, run.Memory.Inner);
        }

        next.SumAcross(run.Sample is null ? run.Data.Processes : Processes.Alone);
        next = run.Reorders ? next.Select(next.BySize) : next;
        return new Iteration(new BatchEstimate(run, next), run.Model.Objective(next));
    }

    public void WriteTables(ModelFile file) => run.Model.WriteTables(summary, file);

    public void SaveState(ModelFile state) => summary.Write(state, "summary");

    /// <param name="Model">The model.</param>
    /// <param name="Data">The data.</param>
    /// <param name="Reorders">Whether components are sorted by size after each pass, which suits sticks.</param>
    internal sealed record Run(IComponentModel Model, TrainingItems Data, bool Reorders = false)
    {
        public Arena<double> Memory { get; } = new();

        /// <summary>Rows to fit in place of the data, of which every process has its own copy.</summary>
        public NumberRows? Sample { get; init; }

        public IEstimate Read(ModelFile file) => new BatchEstimate(this, Summary.Read(file, "summary", Model.Family.Features));
    }
}
