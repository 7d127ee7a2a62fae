using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>Chooses the learner for a finite HMM under conjugate priors.</summary>
/// <param name="trainer">The data.</param>
/// <param name="options">The options, which have been checked.</param>
/// <param name="initial">Tables whose zeros are kept and whose expected counts are the start, or null.</param>
internal sealed class BayesianHmmTraining(ChainTraining trainer, HmmOptions options, MarkovTables? initial)
{
    private const int DefaultRestarts = 4;

    /// <param name="sizes">The numbers of states to choose among, rising.</param>
    /// <param name="allowed">words × states of ones and zeros, or empty to allow everything.</param>
    /// <param name="describe">Adds the states' names to a file.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellation">Ends training early.</param>
    public TrainingResult<TModel> Run<TModel>(
        int[] sizes, Matrix<double> allowed, Action<ModelFile> describe, IProgress<TrainingProgress>? progress,
        CancellationToken cancellation)
        where TModel : ChainModel
    {
        if (allowed.IsEmpty && initial?.Emissions is CategoricalEmissions { ByWord: var byWord })
        {
            allowed = Matrix.Of(byWord.Rows, byWord.Columns, (word, state) => Math.Sign(byWord[word, state]));
        }

        BayesianSettings settings = options.Bayesian;
        var run = new BayesianTraining(trainer, options, settings, allowed);
        double strength = options.Prior ?? BayesianTraining.DefaultPseudoCount;
        var transitions = new FixedTransitions(strength, initial is null ? null : (from, to) =>
            (from == initial.States ? initial.Start[0, to] : initial.Transition[from, to]) > 0)
        {
            SortsStates = initial is null && allowed.IsEmpty && run.Sample.Labels is null && trainer.Data.Labels is null,
        };
        ChainComponents model = run.Model(transitions);
        bool isVariational = settings.Method == TrainingMethod.Variational;
        int usualRestarts = isVariational ? trainer.Restarts(sizes[^1], (double)sizes[^1] * sizes[^1])
            : run.Emissions is WordPrior ? 1
            : DefaultRestarts;
        int restarts = initial is not null || !allowed.IsEmpty ? 1 : options.Restarts ?? usualRestarts;
        trainer.Settings["prior"] = strength;
        trainer.Settings["restarts"] = restarts;
        trainer.Settings["anneal"] = options.Anneal;
        if (trainer.Data.Labels is not null || initial is not null)
        {
            RequirePossible(model, sizes[^1]);
        }

        bool searches = transitions.SortsStates && ChainSpace.Suits(trainer.Space, run.Sample, sizes)
            && (sizes.Length > 1 || (options.Restarts != 1 && (isVariational || restarts > 1)));
        StateCounts First() =>
            initial is null
                ? run.First(transitions, sizes, restarts, cancellation, searches)
                : model.CountsUnder(initial.ToChain());
        ILearner CreateLearner()
        {
            if (settings.Method is TrainingMethod.TokenCollapsed or TrainingMethod.Gibbs)
            {
                run.RequireRoomForSteps(settings.Method == TrainingMethod.Gibbs ? 2 : sizes[^1] + 8);
            }

            return settings.Method switch
            {
                TrainingMethod.Variational => run.Variational(model, sizes, restarts, initial is null ? null : First, searches),
                TrainingMethod.TokenCollapsed => new TokenLearner(model, First, run.Tolerance, run.Random),
                TrainingMethod.Gibbs => new GibbsLearner(model, First, options.Anneal, run.Random),
                _ => run.OverStretches(transitions, First, sizes[^1]),
            };
        }

        return run.Train<TModel>(Hmm.KindName, CreateLearner, describe, progress, cancellation);
    }

    /// <summary>Refuses a sequence that the labels and the prior's zeros rule out.</summary>
    private void RequirePossible(ChainComponents model, int states)
    {
        Chain chain = model.Weigh(StateCounts.Zeros(states, model.Emissions.Features), new Arena<double>(), Weighing.Predictive);
        trainer.Total(new ChainPass(chain, trainer.Data, trainer.Items, []).LogLikelihoods());
    }
}
