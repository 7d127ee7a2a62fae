using System.CommandLine;
using System.Globalization;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;

namespace Marginalia.Cli.Variational;

/// <summary><c>train KIND</c> for a model that is learnt by variational Bayes: the flags that all such kinds share.</summary>
internal abstract class TrainVariationalCommand<TOptions> : TrainCommand<TOptions>
    where TOptions : VariationalBayesOptions
{
    private readonly DataFlags reading;

    protected TrainVariationalCommand(
        Terminal terminal, string kind, string description, string baseline, params string[] examples)
        : base(terminal, kind, description, "A table; gzipped or not; - for standard input.", [.. examples.Select(
            example => $"train {kind} {example} --out model.safetensors")])
    {
        reading = new DataFlags(this, hasLabels: false);
        Bind<TrainingMethod?>(
            "--method",
            $"vb|streaming|{baseline}",
            "All rows at once, one online pass, or a point estimate.",
            (o, value) => o with { Method = value });
        Bind<int?>(
            "--anneal", "N", "Bring the data in gradually over N iterations.", (o, value) => o with { Anneal = value });
        Bind<int?>(
            "--batch-size", "N", "When streaming: rows or sequences in a batch.", (o, value) => o with { BatchSize = value });
        Bind<int?>("--restarts", "N", "Starts to try.", (o, value) => o with { Restarts = value });
        Bind<double?>("--tolerance", "X", "Stop at a smaller gain for each row.", (o, value) => o with { Tolerance = value });
    }

    protected ReadOptions Reading(ParseResult parsed) => reading.Read(parsed) with { Symbols = false };

    /// <summary>The same for a kind whose rows are independent.</summary>
    protected ReadOptions ReadingRows(ParseResult parsed) => Reading(parsed) is { SequenceColumn: null } read
        ? read
        : throw new InputException($"The rows of this {Name} are independent. Give that column to --ignore-columns instead.");

    protected static ReadOptions Like(ReadOptions read, IReadOnlyList<string> columns) =>
        read with { ModelColumns = columns.Count > 0 ? columns : null };
}

internal sealed class TrainMfa : TrainVariationalCommand<MfaOptions>
{
    public TrainMfa(Terminal terminal)
        : base(
            terminal,
            Mfa.KindName,
            "A mixture of factor analysers, which finds its clusters and the dimension of each.",
            "em",
            "measurements.csv",
            "measurements.csv --components 1 --dim 5")
    {
        Bind<int?>(
            "--components", "N", "Start with N and add none; by default found.", (o, value) => o with { Components = value });
        Bind<int?>(
            "--max-components", "N", "The limit on births; 100 by default.", (o, value) => o with { MaxComponents = value });
        Bind<int?>("--dim", "N", "The most factors of a component; up to 16 by default.", (o, value) => o with { Dim = value });
    }

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        MfaOptions options = WithFlags(new MfaOptions(), parsed);
        options.Check();
        Dataset data = Dataset.Read(parsed.GetRequiredValue(DataPath), ReadingRows(parsed));
        if (parsed.GetValue(ValidPath) is { } path)
        {
            options = options with { Validation = Dataset.Read(path, Like(ReadingRows(parsed), data.Columns)) };
        }

        return TrainAndReport(
            parsed, data.Count, (progress, cancellation) => Widen(Mfa.Train(data, options, progress, cancellation)));
    }
}

internal sealed class TrainLds : TrainVariationalCommand<LdsOptions>
{
    public TrainLds(Terminal terminal)
        : base(
            terminal,
            Lds.KindName,
            "A linear dynamical system, which finds the dimension of its state.",
            "map",
            "sensors.csv --sequence-column run",
            "plant.csv --inputs valve,heater --feedback")
    {
        Bind<int?>("--states", "N", "Dimensions to start with; 10 to 20 by default.", (o, value) => o with { States = value });
        Bind<bool>("--keep-states", null, "Keep dimensions that are switched off.", (o, value) => o with { KeepStates = value });
        Bind<string?>(
            "--inputs", "A,B", "Columns that drive the system.", (o, value) => o with { Inputs = value?.Split(',') ?? [] });
        Bind<bool>("--feedback", null, "Make each step's outputs inputs of the next.", (o, value) => o with { Feedback = value });
    }

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        LdsOptions options = WithFlags(new LdsOptions(), parsed);
        options.Check();

        // An input need not be repeated in --columns. A number counts among the columns that are read, so it adds none.
        ReadOptions read = Reading(parsed);
        IEnumerable<string> named = options.Inputs.Where(name => !int.TryParse(name, out _));
        read =
            read with { Columns = read.Columns?.Concat(named.Except(read.Columns, StringComparer.OrdinalIgnoreCase)).ToArray() };
        SequenceData data = SequenceData.Read(parsed.GetRequiredValue(DataPath), read);
        if (parsed.GetValue(ValidPath) is { } path)
        {
            options = options with { Validation = SequenceData.Read(path, Like(read, data.Columns)) };
        }

        return TrainAndReport(
            parsed, data.Count, (progress, cancellation) => Widen(Lds.Train(data, options, progress, cancellation)));
    }
}

internal sealed class TrainDag : TrainVariationalCommand<DagOptions>
{
    private readonly Option<string?> structure;

    public TrainDag(Terminal terminal)
        : base(
            terminal,
            Dag.KindName,
            "A network of categories with hidden variables: a given one, or the best of all bipartite ones.",
            "map",
            "answers.csv --structure network.json",
            "answers.csv --hidden 2,3 --rank-by bic")
    {
        structure = Flag<string?>("--structure", "FILE", "JSON with the hidden variables and each variable's parents.");
        Bind<string?>("--hidden", "N,N", "For ranking: each hidden variable's states; 2,2 by default.", (o, value) =>
            o with { Hidden = value?.Split(',').Select(ParseStates).ToArray() });
        Bind<EvidenceMethod?>(
            "--rank-by", "bound|bic|cheeseman-stutz|ais", "The score; bound by default.", (o, value) =>
                o with { RankBy = value });
        Bind<double?>("--prior", "X", "Each entry of the Dirichlets; 1 by default.", (o, value) => o with { Prior = value });
        Bind<int?>("--ais-steps", "N", DagAnswers.StepsHelp, (o, value) => o with { AisSteps = value });
        Bind<int?>("--ais-runs", "N", DagAnswers.RunsHelp, (o, value) => o with { AisRuns = value });
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) => [.. base.Inputs(parsed), parsed.GetValue(structure)];

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        DagStructure? given = parsed.GetValue(structure) is { } file ? DagStructure.Read(file) : null;
        DagOptions options = WithFlags(new DagOptions { Structure = given }, parsed);
        options.Check();
        CategoryTable data = CategoryTable.Read(parsed.GetRequiredValue(DataPath), ReadingRows(parsed));
        if (parsed.GetValue(ValidPath) is { } path)
        {
            options = options with { Validation = CategoryTable.Read(path, Like(ReadingRows(parsed), data.Columns)) };
        }

        return TrainAndReport(
            parsed, data.Count, (progress, cancellation) => Widen(Dag.Train(data, options, progress, cancellation)));
    }

    private static int ParseStates(string text) => int.TryParse(text, CultureInfo.InvariantCulture, out int states)
        ? states
        : throw new InputException($"hidden has '{text}'. Give the number of states of each hidden variable, like 2,3.");
}
