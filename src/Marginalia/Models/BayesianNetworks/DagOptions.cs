namespace Marginalia;

/// <summary>Options for training, ranking and scoring a <see cref="Dag"/>. A step is one iteration over all the rows.</summary>
public sealed record DagOptions : VariationalBayesOptions
{
    /// <summary>The network to train. Without one, all bipartite structures are ranked, and the best is trained.</summary>
    public DagStructure? Structure { get; init; }

    /// <summary>For ranking, the number of states of each hidden variable; two binary ones by default.</summary>
    public IReadOnlyList<int>? Hidden { get; init; }

    /// <summary>What to rank by; the variational bound by default.</summary>
    public EvidenceMethod? RankBy { get; init; }

    /// <summary>Every entry of every Dirichlet prior; 1 by default.</summary>
    public double? Prior { get; init; }

    /// <summary>The temperatures of a run of annealed importance sampling; 16,384 by default.</summary>
    public int? AisSteps { get; init; }

    /// <summary>The runs that it averages; 5 by default.</summary>
    public int? AisRuns { get; init; }

    /// <summary>Held-out rows, scored after each step. The best model on them is kept.</summary>
    public CategoryTable? Validation { get; init; }

    private protected override TrainingMethod Baseline => TrainingMethod.Map;

    internal override void Check()
    {
        string hidden = string.Join(',', Hidden ?? []);
        bool hiddenFits =
            Hidden is null || (Hidden.Count > 0 && Hidden.All(states => states is >= 2 and <= CategoryTable.MostStates));
        Require(
            hiddenFits && (Hidden is null || Structure is null),
            "hidden",
            hidden,
            "numbers from 2 to 1,000, without --structure");
        Require(
            RankBy is null || (Enum.IsDefined(RankBy.Value) && Structure is null),
            "rank-by",
            RankBy,
            "a score, without --structure");
        Require(Method != TrainingMethod.Streaming || Structure is not null, "method", Method, "a --structure to stream with");
        Require(Prior is null or (>= 1e-6 and <= 1e9), "prior", Prior, "a number from 1e-6 to a billion");
        Require(AisRuns is null or (>= 1 and <= 1_000_000), "ais-runs", AisRuns, "1 to a million");
        RequireAtLeast(1, AisSteps, "ais-steps");
        base.Check();
    }
}
