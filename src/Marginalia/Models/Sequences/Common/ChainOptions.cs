using Marginalia.Learning;
using Marginalia.Models.BayesianChains;

namespace Marginalia;

/// <summary>Options for fitting a <see cref="ChainModel"/>. A step is one pass over the data.</summary>
public abstract record ChainOptions : TrainingOptions
{
    private protected ChainOptions()
    {
    }

    /// <summary>Held-out sequences, scored without labels after each iteration. The best model on them is kept.</summary>
    public SequenceData? Validation { get; init; }

    /// <summary>The family of the emissions. By default it is guessed from the data.</summary>
    public EmissionKind? Emission { get; init; }

    /// <summary>A family of your own, in place of <see cref="Emission"/>.</summary>
    public IEmissionFamily? Family { get; init; }

    /// <summary>The Gaussians in each state's mixture; 2 by default.</summary>
    public int? Components { get; init; }

    /// <summary>The earlier steps that an autoregression looks at; 1 by default.</summary>
    public int? Order { get; init; }

    /// <summary>
    /// By default <see cref="TrainingMethod.Em"/>, or <see cref="TrainingMethod.Map"/> if there is a <see cref="Prior"/>.
    /// </summary>
    public TrainingMethod? Method { get; init; }

    /// <summary>
    /// The strength of MAP's prior, 0.1 by default: a pseudo-count for each allowed start, transition, word and Bernoulli
    /// outcome, and for other families so many pseudo-observations a state, spread like the whole data.
    /// For a Bayesian method it is the Dirichlet prior's pseudo-count for each start, transition and word.
    /// </summary>
    public double? Prior { get; init; }

    /// <summary>How many starts to try, of which the best is trained. By default up to 8, and fewer for large data.</summary>
    public int? Restarts { get; init; }

    /// <summary>
    /// Training has converged when an iteration gains less than this for each step of the data; 1e-6 nats by default.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.Lowercase"/>
    public bool Lowercase { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.VocabularySize"/>
    public int? VocabularySize { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.MinCount"/>
    public int? MinCount { get; init; }

    internal double PriorStrength => Prior ?? (Method == TrainingMethod.Map ? 0.1 : 0);

    /// <summary>The training data where it stays on disk. The data that is passed beside it is then its outline.</summary>
    internal SpooledSequences? Spooled { get; init; }

    /// <summary>The methods that the kind has.</summary>
    private protected virtual TrainingMethod[] Methods => this switch
    {
        DenseHmmOptions => [TrainingMethod.Em, TrainingMethod.Cooccurrence],
        NeuralChainOptions => [TrainingMethod.Em, TrainingMethod.Gradient],
        _ => [TrainingMethod.Em, TrainingMethod.Map],
    };

    internal override bool CanBeSplit => Method is null or TrainingMethod.Em or TrainingMethod.Map or TrainingMethod.Gradient
        or TrainingMethod.Variational or TrainingMethod.Stochastic;

    internal override void Check()
    {
        bool isKnown =
            Emission is null || (Enum.IsDefined(Emission.Value) && (Emission == EmissionKind.Custom) == (Family is not null));
        bool componentsFit = Components is null || (Components >= 1 && Emission == EmissionKind.GaussianMixture);
        bool orderFits = Order is null || (Order >= 1 && Emission == EmissionKind.Autoregressive);
        bool priorFits = Prior is null || (Prior is >= 0 and <= 1e12 && Method != TrainingMethod.Em);
        Require(Methods.Contains(Method ?? Methods[0]), "method", Method, ChoiceNames.Either(Methods));
        Require(isKnown, "emission", Emission, "a built-in family, or one of your own alone");
        Require(componentsFit, "components", Components, "1 or more, with --emission gaussian-mixture");
        Require(orderFits, "order", Order, "1 or more, with --emission autoregressive");
        Require(priorFits, "prior", Prior, "0 or more, with --method map");
        Require(Tolerance is null or (>= 0 and <= 1e12), "tolerance", Tolerance, "0 or more");
        RequireAtLeast(1, Restarts, "restarts");
        RequireAtLeast(3, VocabularySize, "vocabulary-size");
        RequireAtLeast(1, MinCount, "min-count");
        base.Check();
    }
}

/// <summary>Tables that training leaves as the initial model has them.</summary>
[Flags]
public enum FrozenTables
{
    /// <summary>All are trained.</summary>
    None = 0,

    /// <summary>The first state's distribution.</summary>
    Start = 1,

    /// <summary>The transition matrix.</summary>
    Transition = 2,

    /// <summary>Every table of the emissions.</summary>
    Emission = 4,

    /// <summary>The rates of a semi-Markov model's stays.</summary>
    Duration = 8,
}

/// <summary>Options for a chain with one table of transitions. Labels in the data fix the states of their steps.</summary>
public abstract record MarkovOptions : ChainOptions
{
    private protected MarkovOptions()
    {
    }

    /// <summary>The number of states. By default the initial model's, or one for each label, or else the best by BIC.</summary>
    public int? States { get; init; }

    /// <summary>The most states that BIC may choose; 16 by default.</summary>
    public int? MaxStates { get; init; }

    /// <summary>
    /// A model to start from. Its zeros stay zero. If it has no emissions of its own, only
    /// its start and transitions are used.
    /// </summary>
    public MarkovModel? Initial { get; init; }

    /// <summary>Which of the initial model's tables to keep as they are.</summary>
    public FrozenTables Frozen { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        Require(MaxStates is null || (MaxStates >= 1 && States is null), "max-states", MaxStates, "1 or more, without --states");
        Require(Frozen == FrozenTables.None || Initial is not null, "freeze", Frozen, "an initial model too, with --init");
        base.Check();
    }
}

/// <summary>Options for <see cref="Hsmm.Train"/>.</summary>
public sealed record HsmmOptions : MarkovOptions
{
    /// <summary>The longest stay; by default 60, or the longest sequence. A state may follow itself to last longer.</summary>
    public int? MaxDuration { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, MaxDuration, "max-duration");
        base.Check();
    }
}

/// <summary>Options for <see cref="Hhmm.Train"/>.</summary>
public sealed record HhmmOptions : ChainOptions;

/// <summary>Options for <see cref="DenseHmm.Train"/>.</summary>
public sealed record DenseHmmOptions : ChainOptions
{
    /// <summary>The number of states; 10 by default.</summary>
    public int? States { get; init; }

    /// <summary>The length of every embedding. By default half the states, and at least 2.</summary>
    public int? Dim { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        RequireAtLeast(1, Dim, "dim");
        Require(
            Emission is null or EmissionKind.Categorical && Family is null, "emission", Emission, "categorical for a densehmm");
        Require(Prior is null, "prior", Prior, "none for a densehmm");
        base.Check();
    }
}
