using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>The tables of an HMM, or with durations of a semi-Markov model.</summary>
/// <param name="Start">1 × states.</param>
/// <param name="Transition">states × states.</param>
/// <param name="Emissions">One distribution a state.</param>
/// <param name="Durations">The lengths of stays, or null.</param>
/// <param name="Occupancy">The training steps that each state is expected to explain, or null if that is not known.</param>
internal sealed record MarkovTables(
    Matrix<double> Start, Matrix<double> Transition, Emissions Emissions, PoissonDurations? Durations =
        null, double[]? Occupancy = null)
{
    public const string TransitionTable = "transition";
    private const int MostDrivenWeights = 2000;

    public int States => Start.Columns;

    /// <summary>How covariates change the transitions, which are then those at their centre. Null if there are none.</summary>
    public (Matrix<double> Slopes, double[] Centre)? Drive { get; init; }

    /// <summary>
    /// The transition, if it is sparse plus low rank. The dense one is then empty until <see cref="Expanded"/>.
    /// </summary>
    public SparseLowRank<double>? SparseMoves { get; private init; }

    public DrivenMoves? Driven => Drive is var (slopes, centre) ? new(Transition, slopes, centre) : null;

    /// <summary>The slopes that are free to be fitted.</summary>
    public double FreeSlopes => Counts.FreeParameters(Transition, States) * (Drive?.Centre.Length ?? 0);

    public static MarkovTables Read(ModelFile file, ObservationSpace space, int? longestStay)
    {
        Matrix<double> start = file.Distributions<double>("start", 1, null, "one entry a state");
        int states = start.Columns;
        if (file.HasSparse(TransitionTable) && longestStay is null && space.Covariates.Count == 0)
        {
            return new(start, default, space.ReadEmissions(file, states))
            {
                SparseMoves = file.SparseDistributions<double>(TransitionTable, states, states, byRow: true),
            };
        }

        MemoryLimit.Require(Demand(states, longestStay ?? 1), "This model", "Use fewer states or shorter stays.", file.Source);
        return new MarkovTables(
            start,
            file.Distributions<double>("transition", states, states, "states × states"),
            space.ReadEmissions(file, states),
            longestStay is { } longest ? PoissonDurations.Read(file, states, longest) : null,
            file.Tables.ContainsKey("occupancy")
                ? file.Within("occupancy", 1, states, "one entry a state", least: 0)[0].ToArray()
                : null)
        {
            Drive = ReadDrive(file, states, space.Covariates.Count),
        };
    }

    public static MemoryDemand Demand(double states, double longestStay) =>
        MemoryDemand.Doubles(states, states * longestStay, 12) + (Workers.Count * ChainPass.Demand(states * longestStay));

    public Chain ToChain() => new(
        Start[0].ToArray(),
        SparseMoves is null ? new Transition(Transition) { Driven = Driven } : Inference.Chains.Transition.Of(SparseMoves),
        Emissions,
        Durations?.Table());

    /// <summary>The same model with dense tables, as fitting needs them.</summary>
    public MarkovTables Expanded(string? source)
    {
        var words = Emissions as SparseEmissions;
        if (SparseMoves is null && words is null)
        {
            return this;
        }

        MemoryDemand demand = Demand(States, 1) + MemoryDemand.Doubles(words?.ByWord.Rows ?? 0, States, 2);
        MemoryLimit.Require(demand, "Expanding this sparse model", "Use a smaller model.", source);
        return this with
        {
            Transition = SparseMoves?.Expand() ?? Transition,
            Emissions = words?.Expanded ?? Emissions,
            SparseMoves = null,
        };
    }

    /// <summary>The same tables for data that may have covariates. Any that are new to them start without an effect.</summary>
    public MarkovTables DrivenBy(Observations data)
    {
        int covariates = data.Covariates.Columns;
        if (covariates == 0 || Drive is not null)
        {
            return this;
        }

        // Newton's method solves for all the weights of one state's moves at once.
        TrainingOptions.Require(
            (long)States * (1 + covariates) <= MostDrivenWeights,
            "The states times one more than the covariates",
            (long)States * (1 + covariates),
            "2,000 or fewer");
        return this with { Drive = (Matrix.Zeros<double>(States, States * covariates), data.OfCovariates().Means) };
    }

    /// <summary>The same with other driven moves, if there are any.</summary>
    public MarkovTables With(DrivenMoves? moves) =>
        moves is null ? this : this with { Transition = moves.AtCentre, Drive = (moves.Slopes, moves.Centre) };

    /// <summary>The emissions of some states, which may repeat. Any family can be cut up so, by the rows of its tables.</summary>
    public Emissions EmissionsOf(int[] states, ObservationSpace space)
    {
        var file = new ModelFile(Learning.Checkpoint.Kind);
        Emissions.Write(file);
        foreach (string name in file.Tables.Keys.Where(name => !file.Tables[name].IsVector).ToArray())
        {
            Matrix<double> table = file.Tables[name].As<double>().Values;
            int each = table.Rows / States;
            file.Tables[name] = StoredTable.Of(Matrix.Of(
                each * states.Length, table.Columns, (row, column) => table[(states[row / each] * each) + (row % each), column]));
        }

        return space.ReadEmissions(file, states.Length);
    }

    /// <summary>The same model with its states numbered by <see cref="ComponentOrder.ByMeans"/>.</summary>
    public MarkovTables InOrder(ObservationSpace space)
    {
        var blank = new Observations([0, 1]) { Values = Matrix.Of(1, Emissions.Columns, (_, _) => double.NaN) };
        double[][] means = [.. Enumerable.Range(0, States).Select(state => Emissions.Mean(state, blank, 0) ?? [])];
        int[] order = ComponentOrder.ByMeans(means, Occupancy ?? new double[States]);
        double[] Sorted(double[] values) => Array.ConvertAll(order, state => values[state]);
        return new(
            Matrix.Of(1, States, (_, state) => Start[0, order[state]]),
            Matrix.Of(States, States, (from, to) => Transition[order[from], order[to]]),
            EmissionsOf(order, space),
            Durations is null ? null : Durations with { Rates = Sorted(Durations.Rates) },
            Occupancy is null ? null : Sorted(Occupancy))
        {
            Drive = Drive is var (slopes, centre) && centre.Length is var each
                ? (Matrix.Of(States, slopes.Columns, (from, at) => slopes[order[from], (order[at / each] * each) + (at % each)]),
                    centre)
                : null,
        };
    }

    public void Write(ModelFile file)
    {
        file.Add("start", Start[0].ToArray());
        file.Add("transition", Transition);
        if (Drive is var (slopes, centre))
        {
            file.Add("transition_slopes", slopes);
            file.Add("covariate_centre", centre);
        }

        Durations?.Write(file);
        Emissions.Write(file);
        if (Occupancy is not null)
        {
            file.Add("occupancy", Occupancy);
        }
    }

    private static (Matrix<double>, double[])? ReadDrive(ModelFile file, int states, int covariates)
    {
        if (!file.Tables.ContainsKey("transition_slopes") && (covariates == 0 || file.Kind == Learning.Checkpoint.Kind))
        {
            return null;
        }

        return covariates == 0
            ? throw file.Error("The table 'transition_slopes' needs 'covariates', a list of their columns' names. Add it.")
            : (file.Within("transition_slopes", states, states * covariates, "states × (states · covariates)"),
                file.Tables.ContainsKey("covariate_centre")
                    ? file.Within("covariate_centre", 1, covariates, "one entry a covariate")[0].ToArray()
                    : new double[covariates]);
    }
}
