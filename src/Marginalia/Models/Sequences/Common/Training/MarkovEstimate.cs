using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>Baum-Welch's iteration, for an HMM or a semi-Markov model.</summary>
internal sealed record MarkovEstimate(MarkovEstimate.Problem Run, MarkovTables Tables) : IEstimate
{
    /// <summary>A start that was found on a sample, which has no covariates, gains its slopes here.</summary>
    public MarkovTables Tables { get; init; } = Tables.DrivenBy(Run.Data);

    public double FreeParameters =>
        Counts.FreeParameters(Tables.Start, 1) + Counts.FreeParameters(Tables.Transition, Tables.States)
        + Tables.FreeSlopes + Tables.Emissions.FreeParameters + (Tables.Durations?.Rates.Length ?? 0);

    public void WriteTables(ModelFile file) => (Run.SortsStates ? Tables.InOrder(Run.Trainer.Space) : Tables).Write(file);

    public void SaveState(ModelFile state) => Tables.Write(state);

    public Iteration Improve()
    {
        (ChainTraining trainer, Observations data, FrozenTables frozen) = (Run.Trainer, Run.Data, Run.Frozen);
        ChainStatistics statistics = ChainStatistics.Of(Tables.ToChain().Within(Run.Beam), data, Run.Items, trainer.Workspace);
        double logLikelihood = data == trainer.Data ? trainer.Total(statistics.LogLikelihoods) : statistics.LogLikelihoods.Sum();
        (Matrix<double> starts, Matrix<double> moves, Matrix<double> stays) = statistics.Counts();
        double logPrior = Run.Prior == 0 ? 0 : Counts.AddPrior(Tables.Start, Run.Prior, starts)
            + Counts.AddPrior(Tables.Transition, Run.Prior, moves)
            + Tables.Emissions.AddPrior(data, Run.Prior, statistics.Emissions);
        var next = new MarkovTables(
            frozen.HasFlag(FrozenTables.Start) ? Tables.Start : Counts.Normalised(Tables.Start, starts),
            frozen.HasFlag(FrozenTables.Transition) ? Tables.Transition : Counts.Normalised(Tables.Transition, moves),
            frozen.HasFlag(FrozenTables.Emission) ? Tables.Emissions : Tables.Emissions.Estimate(statistics.Emissions, data),
            frozen.HasFlag(FrozenTables.Duration) ? Tables.Durations : Tables.Durations?.Estimate(stays),
            [.. stays.ToRows().Select(PoissonDurations.TotalSteps)]);
        next = next.With(frozen.HasFlag(FrozenTables.Transition) ? Tables.Driven : statistics.Driven?.Improve(Run.Prior));
        return new Iteration(this with { Tables = next }, logLikelihood, logPrior);
    }

    /// <param name="Trainer">The run.</param>
    /// <param name="Data">Its data, or a sample of that.</param>
    internal sealed record Problem(ChainTraining Trainer, Observations Data)
    {
        public int[] Items { get; } = Data.ItemsWithin(null);

        public double Prior { get; init; }

        public FrozenTables Frozen { get; init; }

        public int? LongestStay { get; init; }

        public int? Beam { get; init; }

        /// <summary>Whether nothing gives the states a meaning, so that a model file may number them by their values.</summary>
        public bool SortsStates { get; init; }

        public IEstimate Read(ModelFile file) => new MarkovEstimate(this, MarkovTables.Read(file, Trainer.Space, LongestStay));
    }
}
