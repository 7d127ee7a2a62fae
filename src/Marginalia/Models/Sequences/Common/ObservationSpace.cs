using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>What a model observes, and how a file's steps are matched to that.</summary>
/// <param name="Kind">The family of its emissions.</param>
/// <param name="Words">Its symbols, or null if it observes numbers.</param>
/// <param name="Columns">The names of the columns that it was trained on, if they had any.</param>
internal sealed partial record ObservationSpace(EmissionKind Kind, Vocabulary? Words, string[]? Columns)
{
    public IEmissionFamily? Family { get; init; }

    /// <summary>The columns that drive the transitions. In a row of the data they follow the observed ones.</summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];

    public string? SequenceColumn { get; init; }

    public string? Missing { get; init; }

    public RememberedReading? Remembered { get; init; }

    /// <summary>The account of the training data with its family, where that was guessed.</summary>
    public DataSummary? Guessed { get; init; }

    /// <summary>The columns' families, if they are independent given the state.</summary>
    public ColumnSet? Families { get; init; }

    public static ObservationSpace Read(ModelFile file, IEmissionFamily? family)
    {
        EmissionKind[] kinds = Enum.GetValues<EmissionKind>();
        EmissionKind kind = file.Text("family") is { } name
            ? Array.FindIndex(kinds, kind => ChoiceNames.Of(kind) == name) is >= 0 and int place ? kinds[place]
                : throw file.Error(
                    $"The family '{name}' is not known. Use one of {string.Join(", ", kinds.Select(ChoiceNames.Of))}.")
            : file.Properties.ContainsKey("vocabulary") ? EmissionKind.Categorical
            : KindOfTables(file);
        if (kind == EmissionKind.Custom && (family is null || family.Name != file.Text("family_name")))
        {
            throw file.Error(
                $"The model uses a program's own family, '{file.Text("family_name")}'. Give that to ChainModel.Load.");
        }

        return new(kind, kind == EmissionKind.Categorical ? VocabularyProperties.Read(file) : null, file.Names("columns", null))
        {
            Family = family,
            Families = ColumnFamilies.Read(file, ChoiceNames.Of(kind)),
            Covariates = file.Names("covariates", null) is not { } covariates ? []
                : file.Kind is "hmm" or "hsmm" && kind != EmissionKind.Categorical && file.Properties["columns"] is not null
                    ? covariates
                    : throw file.Error(
                        "Only an hmm or hsmm of numbers that names its 'columns' can have 'covariates'. Correct it."),
            SequenceColumn = file.Text("sequence_column"),
            Missing = file.Text("missing"),
            Remembered = RememberedReading.Of(file.Properties, file.Source),
        };
    }

    public void Write(ModelFile file)
    {
        (string, string?)[] texts =
        [
            ("family", ChoiceNames.Of(Kind)), ("family_name", Family?.Name), ("sequence_column", SequenceColumn),
            ("missing", Missing),
        ];
        foreach ((string key, string? text) in texts.Where(pair => pair.Item2 is not null))
        {
            file.Properties[key] = text;
        }

        file.SetNames("columns", Columns);
        file.SetNames("covariates", Covariates.Count > 0 ? Covariates : null);
        if (Kind == EmissionKind.ByColumn)
        {
            ColumnFamilies.Write(Families!, file);
        }

        if (Words is not null)
        {
            VocabularyProperties.Write(Words, file);
        }
    }

    /// <summary>An initial model's space, for training under some covariates: its own, or any if it has none.</summary>
    public ObservationSpace DrivenBy(IReadOnlyList<string> covariates)
    {
        bool fits = Covariates.SequenceEqual(covariates) || (Covariates.Count == 0 && Columns is not null && Words is null);
        TrainingOptions.Require(
            fits, "covariates", string.Join(',', covariates), "the initial model's, or any if it has none and names its columns");
        return this with { Covariates = covariates };
    }

    public Emissions ReadEmissions(ModelFile file, int states) => Kind switch
    {
        EmissionKind.Categorical when file.HasSparse(SparseEmissions.Table) =>
            new SparseEmissions(file.SparseDistributions<double>(SparseEmissions.Table, Words!.Count, states, byRow: false)),
        EmissionKind.Categorical => CategoricalEmissions.Read(file, states, Words!.Count),
        _ when Families is not null => ColumnEmissions.Read(file, states, Families),
        EmissionKind.Gaussian or EmissionKind.Autoregressive =>
            GaussianEmissions.Read(file, states, Kind != EmissionKind.Gaussian),
        EmissionKind.GaussianMixture => MixtureEmissions.Read(file, states),
        EmissionKind.LogLikelihood => new GivenEmissions(states),
        _ => new CustomEmissions(
            Family!,
            file.Within("parameters", states, Family!.ParameterCount, "states × parameters", double.MinValue, double.MaxValue),
            (int)file.Within("width", 1, 1, "the columns of a step", 1, TableReader.MaxColumns)[0, 0]),
    };

    /// <summary>Fills in what the model knows about its files.</summary>
    public ReadOptions Complete(ReadOptions options) => FamilyChoice.WithWords(Remembering(options), Families, Columns ?? []);

    /// <summary>The data with ids for its symbols, or with the model's columns in the model's order.</summary>
    /// <param name="data">The data.</param>
    /// <param name="width">The model's columns.</param>
    /// <param name="stateNames">The labels that the model knows, in order of state.</param>
    /// <param name="appendEnd">Whether the end word, if there is one, becomes a step.</param>
    public Observations Encode(SequenceData data, int width, IReadOnlyList<string> stateNames, bool appendEnd = false)
    {
        int[]? labels = data.StepLabels is null ? null : StatesOf(data, stateNames);
        int[] symbols = Words is null ? [] : IdsOf(data);
        if (!appendEnd || Words?.End is not { } end)
        {
            (SequenceData observed, Matrix<double> covariates) = CovariateColumns.Take(data, Covariates);
            return new Observations(data.Offsets)
            {
                Symbols = symbols,
                Values = Words is null ? NumbersOf(observed, width) : default,
                Covariates = covariates,
                Labels = labels,
                Processes = data.Processes,
                WholeOffsets = data.WholeOffsets,
            };
        }

        static int[] WithEnds(int[] offsets) =>
            SequenceData.OffsetsOf(offsets.Zip(offsets.Skip(1), (first, next) => next - first + Math.Sign(next - first)));
        IEnumerable<int> items = Enumerable.Range(0, data.Count);
        int[] Append(int[] steps, int last) => [.. items.Where(item => data.Length(item) > 0)
            .SelectMany(item => steps[data.Offsets[item]..data.Offsets[item + 1]].Append(last))];
        return new Observations(WithEnds(data.Offsets))
        {
            Symbols = Append(symbols, end),
            Labels = labels is null ? null : Append(labels, Observations.None),
            Processes = data.Processes,
            WholeOffsets = WithEnds(data.WholeOffsets),
        };
    }

    /// <summary>Refuses the first number that the family cannot observe.</summary>
    public void CheckValues(SequenceData data, Matrix<double> values, Func<int, double, string?> refuse)
    {
        for (int step = 0; step < values.Rows; step++)
        {
            for (int column = 0; column < values.Columns; column++)
            {
                if (values[step, column] is not double.NaN and var value && refuse(column, value) is { } wanted)
                {
                    string family = Kind == EmissionKind.ByColumn ? Families![column].Name : ChoiceNames.Of(Kind);
                    string place = Kind == EmissionKind.ByColumn && Columns is not null ? $" in '{Columns[column]}'" : "";
                    string problem = Invariant($"{value}{place} cannot come from {family} emissions, which need {wanted}. ");
                    throw ErrorAt(data, step, problem + "Correct it, or choose another --emission.");
                }
            }
        }
    }

    /// <summary>A symbol's id, which is <see cref="Observations.None"/> for a missing one and null for one with no id.</summary>
    public int? IdOf(string? word) =>
        word is null or "" || word == Missing ? Observations.None : Words!.Find(word) ?? Words.Unknown;

    private static void RequireNumbers(SequenceData data, EmissionKind kind)
    {
        if (data.Words is not null)
        {
            throw new InputException(
                $"The data is symbols, and {ChoiceNames.Of(kind)} emissions need numbers. Give a table of them.", data.Source);
        }
    }

    private static Corpus SymbolsOf(SequenceData data)
    {
        if (data.Words is null && data.Numbers.Columns > 1)
        {
            throw new InputException(
                "Symbols come from one column, and the data has several. Choose one with --columns.", data.Source);
        }

        if (data.Words is { } words)
        {
            return words;
        }

        var builder = new CorpusBuilder(data.Source);
        for (int item = 0; item < data.Count; item++)
        {
            Array.ForEach(data.Values(item), row => builder.AddWord(double.IsNaN(row[0]) ? "" : Invariant($"{row[0]}")));
            builder.EndSentence(item + 1);
        }

        return builder.Build();
    }

    private static InputException ErrorAt(SequenceData data, int step, string problem)
    {
        int item = Array.FindLastIndex(data.Offsets, offset => offset <= step);
        return data.Error(item, step - data.Offsets[item], problem);
    }

    private static int[] StatesOf(SequenceData data, IReadOnlyList<string> names)
    {
        Dictionary<string, int> states = names.Index().ToDictionary(state => state.Item, state => state.Index);
        return [.. data.StepLabels!.Select((label, step) => label is null ? Observations.None
            : states.TryGetValue(label, out int state) ? state
            : throw ErrorAt(
                data, step, $"The label '{label}' is no state of the model. Use one of {string.Join(", ", names.Take(50))}."))];
    }

    private ReadOptions Remembering(ReadOptions options) => options with
    {
        Remembered = Remembered,
        ModelWords = Words,
        Missing = options.Missing ?? Missing,
        Symbols = Words is not null,
        ModelColumns = Covariates.Count > 0 ? [.. Columns!, .. Covariates] : Columns,
        Columns = CovariateColumns.With(options.Columns, Covariates),
        ModelSequenceColumn = SequenceColumn,
    };

    private int[] IdsOf(SequenceData data)
    {
        Corpus corpus = SymbolsOf(data);
        int?[] ids = [.. corpus.Spellings.Select(word => data.IsMissing(word) ? Observations.None : IdOf(word))];
        int[] symbols = new int[data.StepCount];
        for (int item = 0, step = 0; item < corpus.Count; item++)
        {
            foreach (int token in corpus.Tokens(item))
            {
                symbols[step] = ids[token] ?? throw ErrorAt(data, step, Vocabulary.NotKnown(corpus.Spellings[token]));
                step++;
            }
        }

        return symbols;
    }

    private Matrix<double> NumbersOf(SequenceData data, int width)
    {
        RequireNumbers(data, Kind);
        string[] given = [.. data.Columns];
        int[] places = [.. (Columns ?? []).Select((name, place) => given.ElementAtOrDefault(place) == name ? place
            : Array.IndexOf(given, name) is >= 0 and int exact ? exact
            : Array.FindIndex(given, other => other.Equals(name, StringComparison.OrdinalIgnoreCase)))];
        if (places.Length == width && !places.Contains(-1))
        {
            bool inOrder = places.SequenceEqual(Enumerable.Range(0, data.Numbers.Columns));
            return inOrder
                ? data.Numbers
                : Matrix.Of(data.Numbers.Rows, width, (step, column) => data.Numbers[step, places[column]]);
        }

        if (data.Numbers.Columns == width && (places.Length == 0 || given.Length == 0 || data.HasChosenColumns))
        {
            return data.Numbers;
        }

        static string Describe(int count, string[]? names) =>
            Invariant($"{count} columns") + (names?.Length > 0 ? $" ({string.Join(", ", names.Take(50))})" : "");
        string problem = $"The data has {Describe(data.Numbers.Columns, given)}, and the model needs {Describe(width, Columns)}.";
        throw new InputException($"{problem} Choose them, in that order, with --columns.", data.Source);
    }
}
