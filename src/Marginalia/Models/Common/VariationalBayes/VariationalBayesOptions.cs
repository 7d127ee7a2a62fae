using Marginalia.Learning;

namespace Marginalia;

/// <summary>Options that <see cref="Mfa"/>, <see cref="Lds"/> and <see cref="Dag"/> share.</summary>
public abstract record VariationalBayesOptions : TrainingOptions
{
    private protected VariationalBayesOptions()
    {
    }

    /// <summary>
    /// <see cref="TrainingMethod.Variational"/> by default, <see cref="TrainingMethod.Streaming"/> for one online pass, or the
    /// kind's point estimate: <see cref="TrainingMethod.Em"/> for an mfa, and otherwise <see cref="TrainingMethod.Map"/>.
    /// </summary>
    public TrainingMethod? Method { get; init; }

    /// <summary>The first iterations, over which the weight of the data rises evenly from zero to one. None by default.</summary>
    public int? Anneal { get; init; }

    /// <summary>When streaming, the items of a batch: by default 1,000 rows, or a tenth of the sequences.</summary>
    public int? BatchSize { get; init; }

    /// <summary>
    /// How many starts to try, of which the best is trained. By default 1 for an mfa, 2 for an lds and 3 for a dag.
    /// </summary>
    public int? Restarts { get; init; }

    /// <summary>
    /// Training has converged when a step gains less than this for each row of the data: by default 1e-6 nats, and 1e-3 for an
    /// mfa, whose steps are up to 30 iterations each.
    /// </summary>
    public double? Tolerance { get; init; }

    internal bool IsPoint => Method is TrainingMethod.Em or TrainingMethod.Map;

    internal virtual double ToleranceOrDefault => Tolerance ?? 1e-6;

    private protected abstract TrainingMethod Baseline { get; }

    internal override void Check()
    {
        bool isKnown = Method is null or TrainingMethod.Variational or TrainingMethod.Streaming || Method == Baseline;
        bool batchFits = BatchSize is null || (BatchSize >= 1 && Method == TrainingMethod.Streaming);
        Require(isKnown, "method", Method, $"vb, streaming or {ChoiceNames.Of(Baseline)}");
        Require(batchFits, "batch-size", BatchSize, "1 or more, with --method streaming");
        Require(Anneal is null or (>= 0 and <= 500), "anneal", Anneal, "0 to 500 iterations");
        Require(Tolerance is null or (>= 0 and <= 1e12), "tolerance", Tolerance, "0 or more");
        RequireAtLeast(1, Restarts, "restarts");
        base.Check();
    }
}
