using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

// Choosing the family: from the options, from the data, or from the tables of a file that does not name it.
internal sealed partial record ObservationSpace
{
    private const int MostGuessedFullColumns = 30;

    // Where a file does not name its family, the first of these tables that it has decides.
    private static readonly (string Table, EmissionKind Kind)[] Telltales =
    [
        ("emission", EmissionKind.Categorical), ("probabilities", EmissionKind.Bernoulli), ("rates", EmissionKind.Poisson),
        ("weights", EmissionKind.GaussianMixture), ("coefficients", EmissionKind.Autoregressive),
        ("variances", EmissionKind.DiagonalGaussian), ("covariances", EmissionKind.Gaussian), ("means", EmissionKind.Gaussian),
    ];

    /// <summary>The tables of all families.</summary>
    public static IEnumerable<string> EmissionTables =>
        Telltales.Select(sign => sign.Table).Union(ColumnFamilies.TableNames)
            .Union(["intercepts", "centre", "parameters", "width"]);

    /// <summary>The space of some training data, with the family guessed from the values if it is not given.</summary>
    public static ObservationSpace Choose(SequenceData data, ChainOptions options, EmissionKind? kind, string? endWord)
    {
        bool isGuessed = options is { Emission: null, Family: null, EmissionByColumn: null }
            && (kind is null || data.Words is null);
        (data, string[] covariates) = CovariateColumns.Split(data, options.CovariateNames);

        // Symbols cannot stand in one table with covariates, but a categorical column can.
        kind = options.FamilyChoice.IsByColumn
            || (covariates.Length > 0 && kind == EmissionKind.Categorical) ? EmissionKind.ByColumn : kind;
        kind ??= options.Family is null ? Guess(data) : EmissionKind.Custom;

        // A dictionary knows the tags of rare words too.
        int? minCount = options.MinCount ?? (options.HasDictionary ? 1 : null);
        Vocabulary? words = kind != EmissionKind.Categorical ? null
            : options.Spooled is { SpellingCounts: var counts }
                ? VocabularyBuilder.Build(
                    SymbolsOf(data), counts, endWord, options.Lowercase, options.VocabularySize, minCount, data.Missing)
                : VocabularyBuilder.Build(
                    SymbolsOf(data), endWord, options.Lowercase, options.VocabularySize, minCount, data.Missing);
        return new(kind.Value, words, data.Columns.Count > 0 ? [.. data.Columns] : null)
        {
            Family = options.Family,
            Families = FamiliesOf(data, options, kind.Value),
            Covariates = covariates,
            SequenceColumn = data.SequenceColumn,
            Missing = data.Missing,
            Guessed = isGuessed ? FamilyGuess.Note(data.Summary, ChoiceNames.Of(kind.Value), data.WholeRows()) : null,
        };
    }

    public static EmissionKind Guess(SequenceData data)
    {
        data = data.Whole is { } whole && whole.Columns.SequenceEqual(data.Columns) ? whole : data;
        if (data.Words is not null)
        {
            return EmissionKind.Categorical;
        }

        // Whole numbers that are all large, such as years or heights, are rarely counts.
        Matrix<double> values = data.Numbers;
        IEnumerable<double> Column(int column) =>
            Enumerable.Range(0, values.Rows).Select(row => values[row, column]).Where(value => !double.IsNaN(value));
        bool Every(Func<double, bool> holds) =>
            data.Processes.All(Enumerable.Range(0, values.Columns).All(column => Column(column).All(holds)));
        return Every(value => value is 0 or 1) ? EmissionKind.Bernoulli
            : Every(value => value is >= 0 and <= 1e9 && double.IsInteger(value))
                && Enumerable.Range(0, values.Columns)
                    .All(column => data.Processes.Any(Column(column).Any(value => value < 10))) ? EmissionKind.Poisson
            : GaussianFor(values.Columns);
    }

    public static EmissionKind GaussianFor(int columns) =>
        columns > MostGuessedFullColumns ? EmissionKind.DiagonalGaussian : EmissionKind.Gaussian;

    private static EmissionKind KindOfTables(ModelFile file)
    {
        string? name = file.Properties.ContainsKey("column_families") ? ColumnFamilies.ByColumn
            : file.HasSparse(SparseEmissions.Table) ? ChoiceNames.Of(EmissionKind.Categorical)
            : Telltales.Where(sign => file.Tables.ContainsKey(sign.Table)).Select(sign => ChoiceNames.Of(sign.Kind))
                .FirstOrDefault()
                ?? ColumnFamilies.Guess(file);

        // A model without emissions reads log-likelihoods, and a slip in a hand-written table's name must not make one.
        foreach ((string table, StoredTable stored) in name is null ? file.Tables : [])
        {
            string? meant =
                EmissionTables.FirstOrDefault(known => table.StartsWith(known[..4], StringComparison.OrdinalIgnoreCase));
            if (meant is not null && stored.Lines is { } lines)
            {
                throw file.Error($"The table '{table}' does not make any family of emissions. Did you mean '{meant}'?", lines[0]);
            }
        }

        return Enum.GetValues<EmissionKind>().FirstOrDefault(kind => ChoiceNames.Of(kind) == name, EmissionKind.LogLikelihood);
    }

    private static ColumnSet? FamiliesOf(SequenceData data, ChainOptions options, EmissionKind kind)
    {
        if (kind != EmissionKind.ByColumn && ColumnFamilies.OfEvery(ChoiceNames.Of(kind)) is null)
        {
            return null;
        }

        RequireNumbers(data, kind);
        var all = new Observations(data.Offsets)
        {
            Values = data.Numbers,
            Processes = data.Processes,
            WholeOffsets = data.WholeOffsets,
        };
        FamilyChoice choice = kind == EmissionKind.ByColumn ? options.FamilyChoice : new(ChoiceNames.Of(kind), null);
        bool looksAtValues = kind is EmissionKind.ByColumn or EmissionKind.Gamma;
        return choice.For(
            data.Columns, data.Numbers.Columns, looksAtValues ? all.InPieces().Select(piece => piece.Values) : [],
            data.Summary?.Origin);
    }
}
