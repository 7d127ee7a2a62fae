using Marginalia.Learning;
using Marginalia.Models;
using Marginalia.Models.Common;
using Marginalia.Models.Sequences;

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

    /// <summary>
    /// A family for each of some columns, by name or by number from 1: Gaussian, Student's t, gamma, von Mises, Poisson,
    /// Bernoulli or categorical. All columns are then independent given the state. The others get <see cref="Emission"/>, which
    /// is Gaussian by default.
    /// </summary>
    public IReadOnlyDictionary<string, EmissionKind>? EmissionByColumn { get; init; }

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

    /// <summary>How many fresh starts to race; by default up to 24. With a given size, 1 makes one plain run.</summary>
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

    internal FamilyChoice FamilyChoice => new(Emission is { } kind ? ChoiceNames.Of(kind) : null, EmissionByColumn);

    internal double PriorStrength => Prior ?? (Method == TrainingMethod.Map ? 0.1 : 0);

    /// <summary>The training data where it stays on disk. The data that is passed beside it is then its outline.</summary>
    internal SpooledSequences? Spooled { get; init; }

    /// <summary>The columns that drive the transitions.</summary>
    internal virtual IReadOnlyList<string> CovariateNames => [];

    /// <summary>Whether every sequence of symbols gets an end word.</summary>
    internal virtual bool AppendsEnd => false;

    /// <summary>Whether a dictionary says which states may emit each word.</summary>
    internal virtual bool HasDictionary => false;

    internal abstract ModelKind Kind { get; }

    internal override bool CanBeSplit => Kind.Splits(Method);

    internal override void Check()
    {
        bool isKnown =
            Emission is null || (Enum.IsDefined(Emission.Value) && (Emission == EmissionKind.Custom) == (Family is not null));
        bool componentsFit = Components is null || (Components >= 1 && Emission == EmissionKind.GaussianMixture);
        bool orderFits = Order is null || (Order >= 1 && Emission == EmissionKind.Autoregressive);
        bool priorFits = Prior is null || (Prior is >= 0 and <= 1e12 && Method != TrainingMethod.Em);
        Require(Kind.Methods.Contains(Method ?? Kind.Methods[0]), "method", Method, ChoiceNames.Either(Kind.Methods));
        Require(isKnown, "emission", Emission, "a built-in family, or one of your own alone");
        Require(Family is null || EmissionByColumn is null, "A family of your own", "given with others", "it alone");
        FamilyChoice.Check();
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
