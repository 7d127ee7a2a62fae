using System.Globalization;
using Marginalia.Distributions;
using Marginalia.Learning;
using Marginalia.Learning.Search;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>Baum-Welch for an HMM or a semi-Markov model: its sizes and its starts.</summary>
internal sealed class MarkovTraining
{
    private const int DefaultMostStates = 16;
    private const int DefaultLongestStay = 60;

    private readonly MarkovOptions options;
    private readonly ChainTraining trainer;
    private readonly MarkovTables? initial;
    private readonly bool keepsEmissions;
    private readonly string[]? names;
    private readonly int? longestStay;

    // words × states: one where a dictionary lets a state emit a word. Empty without a dictionary.
    private readonly Matrix<double> allowed;

    private MarkovTraining(SequenceData data, MarkovOptions options)
    {
        this.options = options;
        MarkovModel? model = options.Initial;
        initial = model?.Tables;
        keepsEmissions =
            model is not null && (model.Emission != EmissionKind.LogLikelihood || options.Emission == model.Emission);
        bool agrees = (options.States ?? initial?.States) == initial?.States
            && (!keepsEmissions || (options.Emission ?? model!.Emission) == model!.Emission);
        TrainingOptions.Require(
            model is null || agrees, "The initial model", "of another size or family", "no --states or --emission with it");
        EmissionKind? overruled = model is null ? CountCheck.Overrule(data, options, options.States) : null;
        string? endWord = options is HmmOptions { EndWord: true } ? Data.Vocabulary.EndWord : null;
        ObservationSpace space = keepsEmissions
            ? model!.Space.DrivenBy(options.CovariateNames)
            : ObservationSpace.Choose(data, options, overruled ?? options.Emission, endWord);
        TrainingOptions.Require(
            options is HmmOptions || space.Words?.End is null, "The initial model", "one with an end word", "one without");
        TagLexicon? dictionary = (options as HmmOptions)?.Dictionary;
        TrainingOptions.Require(
            dictionary is null
                || space.Words is not null, "emission", ChoiceNames.Of(space.Kind), "categorical, with --dictionary");
        allowed = dictionary?.Allowed(space.Words!) ?? default;
        names = dictionary?.Tags.ToArray()
            ?? model?.File.Names("state_names", initial!.States) ?? NamesOfLabels(data, initial?.States ?? options.States);
        trainer = new ChainTraining(data, options, space, names ?? [], keepsEmissions ? initial!.Emissions.Columns : null);
        CountCheck.Record(trainer, overruled);
        longestStay = options is HsmmOptions semi
            ? semi.MaxDuration ?? initial?.Durations?.Longest ?? Math.Min(DefaultLongestStay, trainer.Longest)
            : null;
    }

    public static TrainingResult<TModel> Train<TModel>(
        SequenceData data, MarkovOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
        where TModel : ChainModel
    {
        ArgumentNullException.ThrowIfNull(data);
        using Workers.Scope threads = Workers.Limit(options.Threads);
        options.Check();
        return new MarkovTraining(data, options).Run<TModel>(progress, cancellation);
    }

    /// <summary>A state for each label, and numbered ones for the rest. Labels that are small numbers are those states.</summary>
    private static string[]? NamesOfLabels(SequenceData data, int? states)
    {
        string[] labels = data.LabelNames;
        if (labels.Length == 0)
        {
            return null;
        }

        int count = Math.Min(states ?? labels.Length, 1 << 20);
        TrainingOptions.Require(
            count >= labels.Length, "states", count, Invariant($"{labels.Length} or more, one for each label"));
        string[] numbers = [.. Enumerable.Range(0, count).Select(state => state.ToString(CultureInfo.InvariantCulture))];
        return labels.Except(numbers).Any() ? [.. labels.Union(numbers).Take(count)] : numbers;
    }

    private TrainingResult<TModel> Run<TModel>(IProgress<TrainingProgress>? progress, CancellationToken cancellation)
        where TModel : ChainModel
    {
        int? given = options.States ?? initial?.States ?? names?.Length
            ?? (trainer.Space.Kind == EmissionKind.LogLikelihood ? trainer.Data.Values.Columns : null);
        int most = given
            ?? Math.Min(options.MaxStates ?? DefaultMostStates, options.Spooled is null ? trainer.Data.WholeSteps : int.MaxValue);
        trainer.RequireRoom(most, MarkovTables.Demand(most, longestStay ?? 1));
        trainer.MostStates = given is null ? most : null;
        trainer.Settings["states"] = given;
        trainer.Settings["max_states"] = given is null ? most : null;
        trainer.Settings["max_duration"] = longestStay;
        trainer.Settings["freeze"] = options.Frozen == FrozenTables.None ? null : options.Frozen.ToString().ToLowerInvariant();
        if (options is HmmOptions { Beam: { } beam })
        {
            trainer.Settings["beam"] = beam;
        }

        trainer.Settings["init_data"] = options.Initial is null ? null : Fingerprints.Of(options.Initial.File);
        if (!allowed.IsEmpty)
        {
            var dictionary = new ModelFile(Hmm.KindName);
            dictionary.Add("allowed", allowed);
            trainer.Settings["dictionary_data"] = Fingerprints.Of(dictionary);
        }

        int[] sizes = given is { } size ? [size] : [.. Enumerable.Range(1, most)];
        if (options is HmmOptions { IsBayesian: true } bayesian)
        {
            MarkovTables? start = initial is null ? null : Start(most, 0, new RandomStream(options.Seed));
            return new BayesianHmmTraining(trainer, bayesian, start)
                .Run<TModel>(sizes, allowed, Describe, progress, cancellation);
        }

        bool isAllLabelled = options.Processes.All(trainer.Data.Labels?.Contains(Data.Observations.None) == false);
        bool oneStart = keepsEmissions || !allowed.IsEmpty || isAllLabelled;
        var problem = new MarkovEstimate.Problem(trainer, trainer.Data)
        {
            Prior = trainer.Prior,
            Frozen = options.Frozen,
            LongestStay = longestStay,
            Beam = (options as HmmOptions)?.Beam,
            SortsStates = initial is null && names is null && trainer.Space.Kind != EmissionKind.LogLikelihood,
        };
        bool searches = initial is null && !oneStart && ChainSpace.Suits(trainer.Space, trainer.Data, sizes)
            && (sizes.Length > 1 || options.Restarts != 1);
        var plan = new EmPlan(
            sizes,
            (states, restart, random) => new MarkovEstimate(problem, Start(states, restart, random)),
            problem.Read,
            oneStart ? 1 : trainer.Restarts(most * (longestStay ?? 1.0), (double)most * most * (longestStay ?? 1)));
        plan = searches ? plan.SearchedBy(Search(problem, sizes), options.Tolerance is not null) : plan;
        return trainer.Run<TModel>(longestStay is null ? Hmm.KindName : Hsmm.KindName, plan, Describe, progress, cancellation);
    }

    private void Describe(ModelFile file)
    {
        file.SetNames("state_names", names);
        if (longestStay is not null)
        {
            file.Properties["max_duration"] = longestStay;
        }
    }

    private Emissions FirstEmissions(int states, int restart, RandomStream random)
    {
        Emissions free = trainer.FirstEmissions(states, restart, random);
        if (allowed.IsEmpty)
        {
            return free;
        }

        // Noise would decide between a word's tags before the transitions could, so it is left out.
        Matrix<double> byWord = ((CategoricalEmissions)free).ByWord;
        double[] shares = [.. byWord.ToRows().Select((row, word) => row.Sum() / allowed[word].Count(1.0))];
        Matrix<double> kept = Matrix.Of(byWord.Rows, states, (word, state) => allowed[word, state] * shares[word]);
        kept.NormaliseColumns(new Arena<double>());
        return new CategoricalEmissions(kept);
    }

    private MarkovTables Start(int states, int restart, RandomStream random)
    {
        // A semi-Markov state has its stay, and need not follow itself.
        Matrix<double> FirstMoves() => longestStay is null
            ? trainer.FirstMoves(states, staysLong: restart % 3 == 2, random)
            : Counts.Noisy(states, states, (from, to) => from == to ? 0.01 : 1, noise: 0, random);
        double rate = Math.Max(1, Math.ScaleB(longestStay ?? 1, -2 - (restart % 3)));
        return new MarkovTables(
            initial?.Start ?? Matrix.Of(1, states, (_, _) => 1.0 / states),
            initial?.Transition ?? FirstMoves(),
            keepsEmissions ? initial!.Emissions : FirstEmissions(states, restart, random),
            longestStay is { } longest ? new(initial?.Durations?.Rates ?? [.. Enumerable.Repeat(rate, states)], longest) : null);
    }

    private IStartSearch Search(MarkovEstimate.Problem problem, int[] sizes)
    {
        ComponentSearch plain = ChainSpace.Search(
            trainer, trainer.Data, sizes, options.Restarts, trainer.Prior, tables => new MarkovEstimate(problem, tables));
        if (longestStay is not { } longest)
        {
            return plain;
        }

        // Windows would cut the stays short, so a semi-Markov model is raced on all the data.
        IEnumerable<IEstimate> Starts(int states, IEstimate? fit) =>
            (fit is MarkovEstimate known ? StayStarts.From(known.Tables, longest)
                : [Start(states, 0, trainer.Random.Fork(states))])
                .Select(tables => new MarkovEstimate(problem, tables));
        return new Finals(plain, sizes, Starts, problem.Read, trainer.Data.WholeSteps);
    }
}
