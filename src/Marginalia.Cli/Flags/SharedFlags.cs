namespace Marginalia.Cli.Flags;

/// <summary>
/// The flags that several commands or families offer. Those that say how to read data are in <see cref="DataFlags"/>.
/// </summary>
internal static class SharedFlags
{
    public static readonly Flag<int?> Threads = Flag.Count("--threads", "Threads to use; all by default.");
    public static readonly Flag<bool> Json = Flag.Switch("--json", "Print one JSON object.");
    public static readonly Flag<string?> Out = new("--out", "FILE", "The file to write.") { IsRequired = true };
    public static readonly Flag<long?> Seed = new("--seed", "N", "Fixes every random choice; 1 by default.");
    public static readonly Flag<int?> MaxLength = Flag.Count("--max-length", "Skip longer sentences or sequences.");

    // Queries.
    public static readonly Flag<int?> Beam =
        Flag.Count("--beam", "Follow only so many states from each step: quicker, and not exact.");

    public static readonly Flag<bool> Marginals = Flag.Switch("--marginals", "Print probabilities in place of one answer.");
    public static readonly Flag<bool> Viterbi = Flag.Switch("--viterbi", "The likeliest derivation.");
    public static readonly Flag<int?> Best = new("--best", "K", "The K likeliest, with their log probabilities.");
    public static readonly Flag<int?> Samples = Flag.Count("--samples", "N draws from the posterior.");
    public static readonly Flag<int?> Predict = Flag.Count("--predict", "Print the outputs N steps ahead instead.");
    public static readonly Flag<bool> Variational =
        Flag.Switch("--variational", "Allow for doubt about the parameters, by the bound.");
    public static readonly Flag<string?> Evidence =
        Flag.Input("--evidence", "DATA", "Estimate the evidence of its training data.");

    // Words.
    public static readonly Flag<bool> Lowercase = Flag.Switch("--lowercase", "Fold letter case, now and later.");
    public static readonly Flag<int?> VocabularySize = Flag.Count("--vocabulary-size", "Keep the commonest words.");
    public static readonly Flag<int?> MinCount = Flag.Count("--min-count", "Rarer words become <unk>.");

    // Sizes.
    public static readonly Flag<int?> States = Flag.Count("--states", "Hidden states.");
    public static readonly Flag<int?> MaxStates = Flag.Count("--max-states", "The most that BIC may choose; 16 by default.");
    public static readonly Flag<int?> Components = Flag.Count("--components", "Gaussians in each state's mixture.");
    public static readonly Flag<int?> MaxComponents = Flag.Count("--max-components", "The most that training may choose.");
    public static readonly Flag<int?> Rank = Flag.Count("--rank", "The rank of the transition matrix.");
    public static readonly Flag<int?> Dim = Flag.Count("--dim", "The size of embeddings and layers.");
    public static readonly Flag<int?> Top = new("--top", "L", "The most components for one row or word; 0 for all.");
    public static readonly Flag<int?> MaxDuration = Flag.Count("--max-duration", "The longest stay; 60 by default.");

    // Learning.
    public static readonly Flag<string?> Valid =
        Flag.Input("--valid", "DATA", "Held-out data; the model that fits it best is kept.");
    public static readonly Flag<string?> Init = Flag.Input("--init", "MODEL", "A model or JSON tables to start from.");
    public static readonly Flag<int?> Restarts = Flag.Count("--restarts", "Starts to try.");
    public static readonly Flag<double?> Tolerance =
        Flag.Number("--tolerance", "Stop at a smaller gain for each row, step or word.");
    public static readonly Flag<int?> Anneal = Flag.Count("--anneal", "Bring the data in gradually over N iterations.");
    public static readonly Flag<int?> ItemsInBatch = Flag.Count("--batch-size", "The most sentences or sequences in a batch.");
    public static readonly Flag<int?> BatchTokens = Flag.Count("--batch-tokens", "The most words or steps in a batch.");
    public static readonly Flag<double?> LearningRate = Flag.Number("--learning-rate", "The peak learning rate.");
    public static readonly Flag<double?> Decay = Flag.Number("--decay", "How fast stochastic steps shrink; 0.5 by default.");
    public static readonly Flag<double?> Dropout = Flag.Number("--dropout", "The share of the states that a step leaves out.");
    public static readonly Flag<Network?> Networks =
        Flag.Choice<Network>("--network", "paper: exactly the paper's network, with Adam.");
    public static readonly Flag<Moves?> MoveList = new("--moves", "all|none|birth|merge|delete", "With commas; all by default.");

    // Priors.
    public static readonly Flag<double?> Prior = Flag.Number("--prior", "The prior's pseudo-counts; 0.1 by default.");
    public static readonly Flag<double?> Concentration = Flag.Number("--concentration", "The total of the weights' prior.");
    public static readonly Flag<double?> SharedConcentration =
        Flag.Number("--shared-concentration", "Fix the shared weights' concentration.");
    public static readonly Flag<bool> Dirichlet = Flag.Switch("--dirichlet", "Fix the discounts at zero.");

    /// <summary>The choice among the methods that a kind's description lists.</summary>
    public static Flag<TrainingMethod?> Method(ModelKind kind, string help = "The first is the default.") =>
        new("--method", string.Join('|', kind.Methods.Select(ChoiceNames.Of)), help);
}
