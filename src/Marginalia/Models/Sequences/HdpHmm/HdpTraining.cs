using Marginalia.Learning;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Chooses the learner for an infinite HMM.</summary>
internal static class HdpTraining
{
    private const int DefaultMostStates = 100;
    private const int MostSearchedStates = 16;
    private const int DefaultTruncation = 20;
    private const int DefaultSampledStates = 10;
    private const int DefaultParticles = 10;
    private const int StepsInBatch = 4000;
    private const int MostDefaultBatches = 16;

    public static TrainingResult<HdpHmm> Train(
        SequenceData data, HdpHmmOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(data);
        using Workers.Scope threads = Workers.Limit(options.Threads);
        options.Check();
        if (data.StepLabels is not null)
        {
            const string Problem = "An hdp-hmm finds its own states, and takes no labels. "
                + "Leave a column of them out with --ignore-columns, and give it to eval.";
            throw new InputException(Problem, data.Source);
        }

        BayesianSettings settings = options.Bayesian;
        EmissionKind? overruled = CountCheck.Overrule(data, options, states: null);
        ObservationSpace space = ObservationSpace.Choose(data, options, overruled ?? options.Emission, endWord: null);
        var trainer = new ChainTraining(data, options, space, []);
        CountCheck.Record(trainer, overruled);
        Moves moves = settings.Method == TrainingMethod.Memoized ? options.Moves ?? Moves.All : Moves.None;
        bool isSampler = settings.Method is TrainingMethod.ParticleGibbs or TrainingMethod.Beam;

        // A second state of symbols often pays only along with a third and a fourth, so those do not start from one.
        bool startsFromOne = moves.HasFlag(Moves.Birth) && trainer.Space.Words is null;
        int states = options.States
            ?? Math.Min(
                options.MaxStates ?? int.MaxValue, isSampler ? DefaultSampledStates : startsFromOne ? 1 : DefaultTruncation);
        trainer.RequireRoom(states, MarkovTables.Demand(states, 1));
        var run = new BayesianTraining(trainer, options, settings);
        bool isSticky = options.Sticky ?? (options.Stickiness is { } kappa ? kappa > 0 : run.Emissions is NumberPrior);
        var given =
            new FixedConcentrations(options.SharedConcentration, options.Concentration, isSticky ? options.Stickiness : 0);
        trainer.MostStates = moves.HasFlag(Moves.Birth) ? options.MaxStates ?? Math.Max(states, DefaultMostStates) : null;
        Describe(trainer, options, states, given, moves);
        ILearner Learner() => CreateLearner(run, options, states, given, moves, cancellation);
        return run.Train<HdpHmm>(HdpHmm.KindName, Learner, describe: _ => { }, progress, cancellation);
    }

    private static ILearner CreateLearner(
        BayesianTraining run, HdpHmmOptions options, int states, FixedConcentrations given, Moves moves,
        CancellationToken cancellation)
    {
        var plain = new FixedTransitions(BayesianTraining.DefaultPseudoCount);
        StateCounts First() => run.First(plain, [states], restarts: 1, cancellation);
        PresenceEstimator estimator = options.Estimator ?? PresenceEstimator.Pairs;
        switch (options.Bayesian.Method)
        {
            case TrainingMethod.Memoized:
                int[][] batches = Deal(run, options.BatchSize);
                MemoryLimit.Require(
                    MemoryDemand.Doubles(run.Emissions.Features + states, states, 3.0 * batches.Length), "Keeping every batch",
                    "Use a larger --batch-size.");
                var plan = new ChainMemoPlan(
                    states, options.MaxStates ?? Math.Max(states, DefaultMostStates), moves, batches, run.Tolerance);
                int[] sizes = [.. Enumerable.Range(1, Math.Min(plan.MostStates, MostSearchedStates))];
                var points = new MarkovEstimate.Problem(run.Trainer, run.Trainer.Data);
                bool searches = options.States is null && moves.HasFlag(Moves.Birth)
                    && ChainSpace.Suits(run.Trainer.Space, run.Trainer.Data, sizes);
                return new MemoizedChainLearner(run.Model(new SurrogateSticks(given)), plan, run.Random)
                {
                    Search = searches ? run.Search(run.Trainer.Data, sizes, tables => new MarkovEstimate(points, tables)) : null,
                };
            case TrainingMethod.Stochastic:
                return run.OverStretches(new SurrogateSticks(given), First, states);
            case TrainingMethod.Collapsed:
                return run.OverStretches(new CollapsedSticks(given, states, estimator, decay: null), First, states);
            case TrainingMethod.StochasticCollapsed:
                return run.OverStretches(
                    new CollapsedSticks(given, states, estimator, options.Decay ?? BayesianTraining.DefaultDecay), First, states);
            default:
                int particles = options.Particles ?? DefaultParticles;
                run.RequireRoomForSteps(2);
                MemoryLimit.Require(
                    MemoryDemand.Doubles(run.Trainer.Longest, options.Method == TrainingMethod.Beam ? states + 50 : particles),
                    "Sampling the longest sequence",
                    "Split it, or use fewer --particles or --states.");
                IPathSampler paths = options.Method == TrainingMethod.Beam
                    ? new BeamSampler()
                    : new ParticleSampler(particles, options.Proposal ?? ParticleProposal.Posterior);
                return new SamplerLearner(run.Model(plain), First, paths, given, run.Random);
        }
    }

    /// <summary>Deals the sequences into batches at random.</summary>
    private static int[][] Deal(BayesianTraining run, int? batchSize)
    {
        int[] order = [.. run.Trainer.Items];
        run.Random.Fork("batches").Shuffle<int>(order);
        int count = batchSize is { } size
            ? Workers.Pieces(order.Length, size)
            : Math.Clamp(run.Source.Steps / StepsInBatch, 1, Math.Min(MostDefaultBatches, order.Length));
        int StartOf(int batch) => (int)((long)order.Length * batch / count);
        return [.. Enumerable.Range(0, count).Select(batch => order[StartOf(batch)..StartOf(batch + 1)])];
    }

    private static void Describe(ChainTraining trainer, HdpHmmOptions options, int states, FixedConcentrations given, Moves moves)
    {
        trainer.Settings["states"] = states;
        trainer.Settings["max_states"] = options.MaxStates;
        trainer.Settings["shared_concentration"] = given.Gamma;
        trainer.Settings["concentration"] = given.Alpha;
        trainer.Settings["stickiness"] = given.Kappa;
        trainer.Settings["moves"] = moves == Moves.None ? null : moves.ToString().ToLowerInvariant();
        trainer.Settings["estimator"] = options.Estimator?.ToString().ToLowerInvariant();
        trainer.Settings["particles"] = options.Particles;
        trainer.Settings["proposal"] = options.Proposal?.ToString().ToLowerInvariant();
    }
}
