using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Inference.Chains;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A chain under conjugate priors, as the schedules train it. Its components are its states.</summary>
/// <param name="emissions">The prior on the emissions.</param>
/// <param name="transitions">The prior on the transitions.</param>
/// <param name="data">The sequences that batches refer to.</param>
internal sealed class ChainComponents(EmissionPrior emissions, TransitionModel transitions, Observations data) : IComponentModel
{
    private readonly ChainStatistics.Workspace workspace = new();

    public EmissionPrior Emissions => emissions;

    public TransitionModel Transitions => transitions;

    public Observations Data => data;

    public Family Family => emissions.Family;

    /// <summary>Rough counts to start from, which stand for so many steps in so many sequences.</summary>
    public StateCounts First(int states, int restart, double steps, double sequences, RandomStream random)
    {
        Matrix<double> statistics = emissions.First(data, states, restart, random);
        statistics.Scale(steps / Math.Max(1e-9, statistics[statistics.Rows - 1].ToArray().Sum()));

        // Measurements tend to stay in a state, and symbols tend not to.
        bool isNumbers = emissions is NumberPrior;
        double noise = emissions is WordPrior { HasDictionary: false } && data.Labels is null ? 0.5 : 0;
        Matrix<double> moves = Counts.Noisy(
            states + 1, states, (from, to) => isNumbers && from == to ? states : 1, noise, random.Fork("moves"));
        moves.SliceRows(0, states).Scale(steps / states);
        moves.SliceRows(states, 1).Scale(sequences);
        return new StateCounts(moves, statistics);
    }

    public Summary Start(ItemBatch items, int components, RandomStream random) =>
        First(components, 0, items.Sequences.Sum(data.Length), items.Count, random).ToSummary();

    public double AllocationBound(Summary summary) => transitions.Bound(StateCounts.MovesOf(summary));

    public ILocalStep Fit(Summary summary, Arena<double> memory) =>
        new LocalStep(this, Weigh(StateCounts.Of(summary, memory), memory));

    public void WriteTables(Summary summary, ModelFile file) =>
        transitions.WriteTables(StateCounts.Of(summary, new Arena<double>()), emissions, file);

    /// <summary>The chain of a posterior's weights. It lasts until the memory is reset.</summary>
    public Chain Weigh(StateCounts counts, Arena<double> memory, Weighing weighing = Weighing.Expected)
    {
        Matrix<double> moves = memory.Take(counts.States + 1, counts.States);
        transitions.Prior(counts.Moves).Weigh(counts.Moves, weighing, moves);
        StateDensities densities = emissions.Weigh(counts.Emissions, weighing, memory);
        return new Chain(moves[counts.States].ToArray(), moves.SliceRows(0, counts.States), densities);
    }

    /// <summary>The posterior over paths of some sequences. Its counts last until the next call.</summary>
    public Paths Infer(Chain chain, int[] items, Func<IPosteriorSink>? watch = null)
    {
        ChainStatistics statistics = ChainStatistics.Of(chain, data, items, workspace, watch);
        (Matrix<double> starts, Matrix<double> pairs, _) = statistics.Counts();
        Matrix<double> moves = workspace.Memory.Take(chain.States + 1, chain.States);
        pairs.CopyTo(moves);
        starts[0].CopyTo(moves[chain.States]);
        double bound = data.Processes.Total(statistics.LogLikelihoods.Sum());
        return new Paths(chain, new StateCounts(moves, statistics.Emissions), bound, data.Processes.Total(items.Length));
    }

    /// <summary>The expected counts of all the data under any other chain, such as a point estimate's.</summary>
    public StateCounts CountsUnder(Chain chain)
    {
        List<Recorder> lanes = [];
        Recorder NewLane()
        {
            lanes.Add(new Recorder(emissions, Matrix.Zeros<double>(emissions.Features + 1, chain.States)));
            return lanes[^1];
        }

        Matrix<double> moves = Matrix.Copy<double>(Infer(chain, data.ItemsWithin(null), NewLane).Counts.Moves);
        lanes[1..].ForEach(lane => lane.Statistics.AddTo(lanes[0].Statistics));
        data.Processes.Sum(lanes[0].Statistics);
        return new StateCounts(moves, lanes[0].Statistics);
    }

    /// <summary>The evidence lower bound of a posterior over all the data's paths, after a global step.</summary>
    public double Bound(Paths paths) =>
        paths.Entropy + emissions.LogEvidence(paths.Counts.Emissions) + transitions.Bound(paths.Counts.Moves);

    /// <summary>A posterior over paths.</summary>
    /// <param name="Chain">The weights that it came from.</param>
    /// <param name="Counts">Its expected counts.</param>
    /// <param name="Bound">The logarithm of the total weight of all paths.</param>
    /// <param name="Sequences">How many sequences it is over.</param>
    internal sealed record Paths(Chain Chain, StateCounts Counts, double Bound, int Sequences) : IAssignment
    {
        /// <summary>
        /// The entropy, which is the log total weight less the expected log weight, so it needs no pair posteriors.
        /// </summary>
        public double Entropy
        {
            get
            {
                double expected = ((ILinearDensities)Chain.Densities).LogWeight(Counts.Emissions);
                for (int state = 0; state < Counts.States; state++)
                {
                    double starts = Counts.Moves[Counts.States, state];
                    expected += Rows.DotWithLogs(Counts.Moves[state], Chain.MovesFrom(state))
                        + (starts > 0 ? starts * Chain.LogStart[state] : 0);
                }

                return Bound - expected;
            }
        }

        public void AddTo(Summary summary)
        {
            Counts.AddTo(summary);
            summary.Items += Sequences;
            summary.Local += Entropy;
        }
    }

    /// <summary>Collects a conjugate family's statistics from the posteriors of any other chain.</summary>
    private sealed record Recorder(EmissionPrior Prior, Matrix<double> Statistics) : IPosteriorSink
    {
        public void AddSteps(Steps steps, Matrix<double> posteriors) => Prior.Add(steps, posteriors, Statistics);
    }

    private sealed class LocalStep(ChainComponents model, Chain chain) : ILocalStep
    {
        public IAssignment Assign(ItemBatch items, Arena<double> memory) => model.Infer(chain, items.Sequences);
    }
}
