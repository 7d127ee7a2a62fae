namespace Marginalia.Benchmarks.Recovery;

/// <summary>A model's size, and how well it fits its training data.</summary>
internal sealed record Fit(int Size, double LogLikelihood, double Parameters)
{
    public double Bic(int rows) => (Parameters * Math.Log(rows)) - (2 * LogLikelihood);
}

/// <summary>One default run, beside EM started at the truth.</summary>
/// <param name="Case">The data's settings.</param>
/// <param name="IsSizeGiven">Whether the run was told the true size.</param>
/// <param name="Found">The run's model.</param>
/// <param name="Truth">That of EM started at the truth.</param>
/// <param name="Seconds">The run's processor time.</param>
internal sealed record Verdict(RecoveryCase Case, bool IsSizeGiven, Fit Found, Fit Truth, double Seconds)
{
    /// <summary>The nats by which two runs may differ at one optimum.</summary>
    public double Slack => 2 + (1e-5 * Case.Rows);

    public bool IsRecovered => IsSizeGiven ? Found.LogLikelihood >= Truth.LogLikelihood - Slack
        : Case.Kind == "lds" ? IsAsGood || (Found.Size == Truth.Size && IsAsGoodAsTrueParameters)
        : Found.Size < Truth.Size ? IsAsGood && !IsPlainToSee
        : Found.Size > Truth.Size ? Case.HasOutliers && (IsAsGood || IsBayesian)
        : IsAsGood || IsBayesian;

    private bool IsAsGood => Found.Bic(Case.Rows) <= Truth.Bic(Case.Rows) + (2 * Slack);

    // Maximum likelihood gains about half a nat for each parameter over them.
    private bool IsAsGoodAsTrueParameters => Found.LogLikelihood >= Truth.LogLikelihood - (Truth.Parameters / 2) - Slack;

    // A posterior's mean is not meant to maximise the likelihood.
    private bool IsBayesian => Case.Kind is "hdp-hmm" or "dp-mixture" or "mfa";

    // BIC cannot afford full covariances on few rows, but that is no excuse for a Bayesian model.
    private bool IsPlainToSee => Case is { Kind: "hdp-hmm" or "dp-mixture", Family: EmissionKind.Gaussian, Separation: >= 8 };

    public override string ToString() =>
        $"{(IsRecovered ? "ok  " : "MISS")} {Case}; {(IsSizeGiven ? "given" : $"found {Found.Size}")}, "
        + $"{Found.LogLikelihood - Truth.LogLikelihood:0.0} nats, BIC {Found.Bic(Case.Rows) - Truth.Bic(Case.Rows):0.0}, "
        + $"{Seconds:0.00} s";
}
