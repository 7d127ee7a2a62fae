using Marginalia.Models;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>A hidden Markov model, with any family of emissions.</summary>
public sealed class Hmm : MarkovModel
{
    internal const string KindName = "hmm";

    internal Hmm(ModelFile file, IEmissionFamily? family = null)
        : base(file, family)
    {
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Sequences, "sequences/hmm", (file, family) => new Hmm(file, family))
    {
        Summary = "A hidden Markov model of symbols, counts or measurements.",
        Finds = "States, with or without labels",
        Methods = [Em, Map, Variational, Gibbs, Collapsed, TokenCollapsed, BlockCollapsed, StochasticCollapsed, Stochastic],
        SplitMethods = [Em, Map, Variational, Stochastic],
    };

    /// <summary>Fits a model by EM, MAP or a Bayesian method. Steps that have labels are held to their states.</summary>
    /// <param name="data">The sequences.</param>
    /// <param name="options">Sizes, family, budget and files.</param>
    /// <param name="progress">Told after each iteration.</param>
    /// <param name="cancellationToken">Ends training early. The model so far is still returned and saved.</param>
    /// <exception cref="InputException">An option is out of range, the data does not fit, or memory would not.</exception>
    public static TrainingResult<Hmm> Train(
        SequenceData data,
        HmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MarkovTraining.Train<Hmm>(data, options ?? new HmmOptions(), progress, cancellationToken);

    /// <summary>
    /// The same for a file. A stochastic method keeps a large file of text or a table on disk, and not in memory.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <param name="reading">How to read it.</param>
    /// <param name="options">Sizes, family, budget and files.</param>
    /// <param name="progress">Told after each iteration.</param>
    /// <param name="cancellationToken">Ends training early. The model so far is still returned and saved.</param>
    /// <exception cref="InputException">The file is missing or malformed, or as for <see cref="Train"/>.</exception>
    public static TrainingResult<Hmm> TrainOnFile(
        string path,
        ReadOptions? reading = null,
        HmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        (SequenceData data, HmmOptions chosen) = TrainingFile.Read(path, reading ?? new(), options ?? new());
        return Train(data, chosen, progress, cancellationToken);
    }

    /// <summary>
    /// Makes a model from its tables. With no emission tables, it reads each step of the data as the log-likelihood under each
    /// state, and can also serve as a topology for <see cref="MarkovOptions.Initial"/>.
    /// </summary>
    /// <param name="start">The first state's distribution.</param>
    /// <param name="transition">[from][to].</param>
    /// <param name="emissions">
    /// Tables named as in a model file: <c>emission</c>, or <c>means</c> and <c>variances</c>, and so on.
    /// </param>
    /// <param name="vocabulary">The symbols of the table <c>emission</c>.</param>
    /// <param name="family">A family of your own, with the tables <c>parameters</c> and <c>width</c>.</param>
    /// <exception cref="InputException">A table has an unknown name or the wrong shape, or a row is no distribution.</exception>
    public static Hmm Create(
        double[] start,
        double[][] transition,
        IReadOnlyDictionary<string, double[][]>? emissions = null,
        IEnumerable<string>? vocabulary = null,
        IEmissionFamily? family = null)
    {
        var file = new ModelFile(KindName);
        file.SetNames("vocabulary", vocabulary);
        if (family is not null)
        {
            new ObservationSpace(EmissionKind.Custom, null, null) { Family = family }.Write(file);
        }

        KeyValuePair<string, double[][]>[] chain = [new("start", [start]), new("transition", transition)];
        foreach ((string name, double[][] rows) in chain.Concat(
            emissions ?? Enumerable.Empty<KeyValuePair<string, double[][]>>()))
        {
            bool isTable = rows?.Length > 0 && rows.All(row => row?.Length > 0 && row.Length == rows[0].Length)
                && !file.Tables.ContainsKey(name);
            TrainingOptions.Require(isTable, $"The table '{name}'", "empty, ragged or given twice", "rows of one length");
            TrainingOptions.Require(
                name is "start" or "transition" or "occupancy" or "bic" || ObservationSpace.EmissionTables.Contains(name),
                "A table's name",
                name,
                $"one of {string.Join(", ", ObservationSpace.EmissionTables)}");
            file.Tables.Add(name, StoredTable.Of(Matrix.OfRows(rows!), isVector: name == "start"));
        }

        return new Hmm(file, family);
    }
}
