using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Learning.Search;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>HMMs of a sample of the steps, as a <see cref="ComponentSearch"/> sees them.</summary>
internal sealed class ChainSpace : ISearchSpace
{
    /// <summary>Beyond this many symbols a sample says too little about each, and plain trials take the search's place.</summary>
    private const int MostSymbols = 100;

    private const int LeastWindows = 40;
    private const int LongestWindow = 2000;

    // Each new row of moves gets this much of a count, spread over its entries, so that EM can still raise any of them.
    private const double PseudoMoves = 0.3;

    private readonly ChainTraining trainer;
    private readonly Observations data;
    private readonly MarkovEstimate.Problem problem;

    private ChainSpace(ChainTraining trainer, Observations data, double prior)
    {
        (this.trainer, this.data) = (trainer, data);
        problem = new(trainer, data) { Prior = prior };
        Points = trainer.Space.Words is { } words
            ? Matrix.Of(data.Steps, words.Count, (step, word) => data.Symbols[step] == word ? 1 : 0)
            : trainer.Blank(data, 1, default).Locate(data.Values, data);
    }

    public Matrix<double> Points { get; }

    public bool IsOrdered => true;

    public bool HasSymbols => trainer.Space.Words is not null;

    public Func<ModelFile, IEstimate> Read => problem.Read;

    /// <summary>Whether a run's states can be searched for: nothing fixes them, and they are of a family that we know.</summary>
    public static bool Suits(ObservationSpace space, Observations data, int[] sizes) => data.Labels is null
        && ComponentSearch.Suits(sizes[0], data.WholeSteps)
        && space.Kind is not (EmissionKind.LogLikelihood or EmissionKind.Custom)
        && !(space.Words?.Count > MostSymbols);

    /// <param name="trainer">The run.</param>
    /// <param name="whole">The steps to search on.</param>
    /// <param name="sizes">The numbers of states to choose among, rising.</param>
    /// <param name="restarts">How many fresh starts to race, or null for the usual number.</param>
    /// <param name="prior">The strength of MAP's prior.</param>
    /// <param name="carry">Makes a start on the whole data from a fit's tables.</param>
    public static ComponentSearch Search(
        ChainTraining trainer, Observations whole, int[] sizes, int? restarts, double prior, Func<MarkovTables, IEstimate> carry)
    {
        double parameters = trainer.Blank(whole, 1, default).FreeParameters;
        var plan = new SearchPlan(
            sizes[0], sizes[^1], restarts, whole.WholeSteps, whole.Values.Columns, parameters,
            steps => new ChainSpace(trainer, Sample(whole, steps), prior));
        return new ComponentSearch(
            plan, (fit, wasSample) => carry(wasSample ? Loosened(TablesOf(fit)) : TablesOf(fit)), trainer.Random.Fork("search"));
    }

    /// <summary>About so many steps in windows that are spread over all the data, with a copy in every process.</summary>
    public static Observations Sample(Observations whole, int steps)
    {
        int length = steps >= whole.WholeSteps ? whole.WholeSteps : Math.Clamp(steps / LeastWindows, 1, LongestWindow);
        int windows = Math.Max(1, steps / length);
        List<int> chosen = [];
        List<int> offsets = [];
        var random = new RandomStream(steps);
        for (int window = 0; window < windows; window++)
        {
            // A window lies anywhere in its stretch, or it might meet a cycle at one phase. It begins with a sequence if it can.
            (int from, int to) = (Border(window), Border(window + 1));
            int first = from + random.Next(to - from - length + 1);
            int opening =
                Array.BinarySearch(whole.WholeOffsets, first) is < 0 and int later ? whole.WholeOffsets[~later - 1] : first;
            first = opening >= Math.Max(from, first - length) ? opening : first;
            for (int step = first; step < first + length; step++)
            {
                if (step == first || Array.BinarySearch(whole.WholeOffsets, step) >= 0)
                {
                    offsets.Add(chosen.Count);
                }

                chosen.Add(step);
            }
        }

        int Border(int window) => (int)((long)whole.WholeSteps * window / windows);
        Observations gathered = whole.Gather([.. chosen]);
        return new Observations([.. offsets, chosen.Count], whole) { Symbols = gathered.Symbols, Values = gathered.Values };
    }

    public IEstimate Start(int size, int restart, RandomStream random)
    {
        // Stretches of time come first here, as the search has clusters of values of its own.
        Emissions emissions = trainer.FirstEmissions(data, size, byStretch: restart % 2 == 1, random);
        Matrix<double> moves = trainer.FirstMoves(size, staysLong: restart % 4 == 3, random);
        double[] even = [.. Enumerable.Repeat((double)data.Steps / size, size)];
        return new MarkovEstimate(problem, new(Matrix.Of(1, size, (_, _) => 1.0 / size), moves, emissions, Occupancy: even));
    }

    public ISearchSpace? Simpler() => trainer.Space.Kind == EmissionKind.Gaussian
        ? new ChainSpace(trainer.AsGaussian(EmissionKind.DiagonalGaussian), data, problem.Prior)
        : null;

    public IEstimate Adopt(IEstimate estimate)
    {
        MarkovTables tables = TablesOf(estimate);
        if (((MarkovEstimate)estimate).Run.Trainer != trainer)
        {
            Emissions blank = trainer.Blank(data, tables.States, default);
            tables = tables with { Emissions = Refit(blank, AllSteps(), Assign(estimate).Shares) };
        }

        return new MarkovEstimate(problem, Loosened(tables));
    }

    public double[] Counts(IEstimate estimate) => TablesOf(estimate).Occupancy!;

    public Membership Assign(IEstimate estimate)
    {
        MarkovTables tables = TablesOf(estimate);
        Matrix<double> shares = ItemBatch.NewRows(data.Steps, tables.States);
        Matrix<double> logs = ItemBatch.NewRows(data.Steps, tables.States);
        var collector = new PosteriorCollector((step, posterior) => posterior[..tables.States].CopyTo(shares[step]));
        new ChainPass(tables.ToChain(), data, problem.Items, trainer.Workspace.Batches).Smooth([collector, collector]);
        tables.Emissions.LogDensities(AllSteps(), logs);
        return new(shares, logs);
    }

    public Func<Matrix<double>, Matrix<double>> Halves(IEstimate estimate, int component, int[] items)
    {
        Emissions twins = TablesOf(estimate).EmissionsOf([component, component], trainer.Space);
        var steps = new Steps(data, items, new Arena<double>());
        Matrix<double> logs = ItemBatch.NewRows(items.Length, 2);
        return weights =>
        {
            Refit(twins, steps, weights).LogDensities(steps, logs);
            return logs;
        };
    }

    public IEstimate Regroup(IEstimate estimate, Regrouping regrouping)
    {
        MarkovTables old = TablesOf(estimate);
        Matrix<double> moves =
            regrouping.Moves(Matrix.Of(old.States, old.States, (from, to) => old.Occupancy![from] * old.Transition[from, to]));
        Emissions emissions = Refit(old.EmissionsOf(regrouping.Origins, trainer.Space), AllSteps(), regrouping.Shares);
        Matrix<double> start = Matrix.Of(1, moves.Rows, (_, state) =>
            Enumerable.Range(0, old.States).Sum(origin => old.Start[0, origin] * regrouping.Map[origin, state]));
        double[] occupancy = [.. moves.ToRows().Select(row => row.Sum() + 1e-9)];
        moves = Matrix.Of(moves.Rows, moves.Rows, (from, to) => moves[from, to] / occupancy[from]);
        return new MarkovEstimate(problem, Loosened(new(start, moves, emissions, Occupancy: occupancy)));
    }

    private static MarkovTables TablesOf(IEstimate estimate) => ((MarkovEstimate)estimate).Tables;

    /// <summary>The tables with room for the starts and moves that a fit has all but ruled out.</summary>
    private static MarkovTables Loosened(MarkovTables tables)
    {
        int states = tables.States;
        Matrix<double> moves =
            Matrix.Of(
                states, states, (from, to) => (tables.Occupancy![from] * tables.Transition[from, to]) + (PseudoMoves / states));
        moves.NormaliseRows();
        return tables with
        {
            Start = Matrix.Of(1, states, (_, state) => (tables.Start[0, state] + (1.0 / states)) / 2),
            Transition = moves
        };
    }

    private Emissions Refit(Emissions emissions, Steps steps, Matrix<double> weights)
    {
        Matrix<double> statistics = emissions.NewStatistics();
        emissions.AddStatistics(steps, weights, statistics);
        return emissions.Estimate(statistics, data);
    }

    private Steps AllSteps() => new(data, Enumerable.Range(0, data.Steps).ToArray(), new Arena<double>());
}
