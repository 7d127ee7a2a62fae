using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Collapsed variational inference over sequences, and over blocks of long ones (Wang 2016, §3.5 and §3.6). A group of
/// stretches goes through forward-backward on the smoothed ratios of all counts but its own, and its new counts replace its
/// old ones. The objective is the sum of those left-out log-likelihoods. Blocks are independent under the posterior, so the
/// move across a cut counts as the product of the marginals on its two sides.
/// </summary>
internal sealed class CollapsedLearner : SweepLearner
{
    // Groups that are worth a thread run in waves, within which they do not see each other's changes.
    private const int LeastStepsForThread = 200;
    private const int FewestWaves = 50;
    private const int MostGroupsInWave = 16;

    private readonly Stretches stretches;
    private readonly LeftOutGroup[] groups;
    private readonly int[] groupOf;
    private readonly Lane[] lanes;

    // Every group's counts; and for each block, the marginals of its first and last steps.
    private Matrix<double> stored;
    private Matrix<double> ends;

    public CollapsedLearner(
        ChainComponents model,
        Func<StateCounts> first,
        Stretches stretches,
        int? groupSize,
        double tolerance,
        RandomStream random)
        : base(model, first, tolerance, random)
    {
        this.stretches = stretches;
        groups = LeftOutGroup.Deal(stretches, groupSize, new StepsInMemory(model.Data), model.Emissions, random.Fork("groups"));
        groupOf = new int[stretches.Count];
        foreach ((int number, LeftOutGroup group) in groups.Index())
        {
            Array.ForEach(group.Members, member => groupOf[member] = number);
        }

        bool isSerial = groupSize == 1 || stretches.Steps / groups.Length < LeastStepsForThread;
        int wave = isSerial ? 1 : Math.Clamp(groups.Length / FewestWaves, 1, MostGroupsInWave);
        lanes = [.. Enumerable.Range(0, wave).Select(_ => new Lane())];
    }

    private int EndRows => stretches.HasBlocks ? 2 * stretches.Count : 1;

    /// <summary>The memory that the stored counts take.</summary>
    public MemoryDemand Demand(double states) =>
        MemoryDemand.Doubles(groups.Sum(group => states + 1 + group.Rows.Length) + EndRows, states + 8, 2);

    protected override StateCounts Begin(StateCounts rough, RandomStream random)
    {
        int states = rough.States;
        stored = Matrix.Zeros<double>(LeftOutGroup.LayOut(groups, states), states);

        // Until a block has been assigned, its ends are unknown and its cuts count for nothing.
        ends = Matrix.Zeros<double>(EndRows, states);
        StateCounts counts = StateCounts.Zeros(states, rough.Features);
        foreach (int[] wave in Enumerable.Range(0, groups.Length).Chunk(lanes.Length))
        {
            Assign(wave, rough, counts);
        }

        return counts;
    }

    protected override double Sweep(StateCounts counts, long sweep, RandomStream random)
    {
        int[] order = [.. Enumerable.Range(0, groups.Length)];
        random.Shuffle<int>(order);
        double total = 0;
        foreach (int[] wave in order.Chunk(lanes.Length))
        {
            Assign(wave, counts, counts);
            for (int place = 0; place < wave.Length; place++)
            {
                total += lanes[place].Pass.LogLikelihood;
                Model.Transitions.Watch(lanes[place].Pass, random.Fork(wave[place]));
            }
        }

        Model.Transitions.Learn(counts.Moves, copies: 1);
        return total;
    }

    protected override void SaveAssignments(ModelFile state)
    {
        state.Add("group_counts", stored);
        state.Add("ends", ends);
    }

    protected override void RestoreAssignments(ModelFile state, StateCounts counts)
    {
        int states = counts.States;
        stored = state.Table<double>("group_counts", LeftOutGroup.LayOut(groups, states), states, "each group's counts");
        ends = state.Table<double>("ends", EndRows, states, "two rows a block");
    }

    private Span<double> FirstOf(int block) => ends[2 * block];

    private Span<double> LastOf(int block) => ends[(2 * block) + 1];

    /// <summary>Assigns some groups side by side under one set of counts, and adds the changes in theirs to another.</summary>
    private void Assign(int[] wave, StateCounts under, StateCounts changed)
    {
        MovePrior prior = Model.Transitions.Prior(under.Moves);
        Workers.For(wave.Length, wave, (numbers, place) => Infer(numbers[place], under, prior, lanes[place]));
        for (int place = 0; place < wave.Length; place++)
        {
            Apply(wave[place], lanes[place], changed);
        }
    }

    /// <summary>Writes nothing that another group reads.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Infer(int number, StateCounts counts, MovePrior prior, Lane lane)
    {
        LeftOutGroup group = groups[number];
        StateCounts own = group.CountsIn(stored);
        lane.Memory.Reset();
        var others = new StateCounts(
            lane.Memory.Take(own.Moves.Rows, own.States), lane.Memory.Take(own.Emissions.Rows, own.States));
        for (int row = 0; row < own.Moves.Rows; row++)
        {
            TensorPrimitives.Subtract(counts.Moves[row], own.Moves[row], others.Moves[row]);
        }

        for (int row = 0; row < own.Emissions.Rows; row++)
        {
            TensorPrimitives.Subtract(counts.Emissions[group.Rows[row]], own.Emissions[row], others.Emissions[row]);
        }

        AddCuts(number, -1, others.Moves);
        lane.Weights ??= new MoveWeights(own.States);
        lane.Weights.Set(prior, others.Moves, Weighing.Predictive);
        StretchPass pass = lane.Pass;
        pass.Load(group.Data, group.Stretches, lane.Weights);
        for (int index = 0; stretches.HasBlocks && index < pass.Count; index++)
        {
            WeighEnds(group.Members[index], prior, others.Moves, pass.Entry(index), pass.Exit(index));
        }

        StateDensities densities = group.Emissions.Weigh(others.Emissions, Weighing.Predictive, lane.Memory);
        pass.Run(densities);
        lane.Change = others.Emissions;
        own.Emissions.CopyTo(lane.Change);
        own.Emissions.Clear();
        group.Emissions.Add(pass.Steps, pass.Posteriors, own.Emissions);
        densities.AddHidden(pass.Steps, pass.Posteriors, own.Emissions);
        for (int row = 0; row < own.Emissions.Rows; row++)
        {
            TensorPrimitives.Subtract(own.Emissions[row], lane.Change[row], lane.Change[row]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(int number, Lane lane, StateCounts counts)
    {
        LeftOutGroup group = groups[number];
        Matrix<double> own = group.CountsIn(stored).Moves;
        for (int row = 0; row < own.Rows; row++)
        {
            TensorPrimitives.Subtract(lane.Pass.Moves[row], own[row], own[row]);
            TensorPrimitives.Add(counts.Moves[row], own[row], counts.Moves[row]);
            lane.Pass.Moves[row].CopyTo(own[row]);
        }

        for (int row = 0; row < group.Rows.Length; row++)
        {
            Span<double> total = counts.Emissions[group.Rows[row]];
            TensorPrimitives.Add(total, lane.Change[row], total);
        }

        AddCuts(number, -1, counts.Moves);
        for (int index = 0; stretches.HasBlocks && index < group.Members.Length; index++)
        {
            lane.Pass.Posterior(index, 0).CopyTo(FirstOf(group.Members[index]));
            lane.Pass.Posterior(index, group.Stretches[index].Length - 1).CopyTo(LastOf(group.Members[index]));
        }

        AddCuts(number, 1, counts.Moves);
    }

    /// <summary>The two factors of eq. 3.70, each from counts that lack the neighbouring block too.</summary>
    private void WeighEnds(int block, MovePrior prior, Matrix<double> moves, Span<double> entry, Span<double> exit)
    {
        double[] row = new double[moves.Columns];
        for (int from = 0; from < row.Length; from++)
        {
            if (stretches[block].Before > 0)
            {
                CountsWithout(block - 1, stretches[block - 1].Before > 0 ? block - 1 : null, block, from, moves, row);
                TensorPrimitives.Add(row, prior.Pseudo[from], row);
                TensorPrimitives.MultiplyAdd(row, LastOf(block - 1)[from], entry, entry);
            }

            if (stretches[block].After > 0)
            {
                CountsWithout(block + 1, stretches[block + 1].After > 0 ? block + 2 : null, block, from, moves, row);
                prior.WeighRow(from, row, Weighing.Predictive, row);
                exit[from] = TensorPrimitives.Dot<double>(row, FirstOf(block + 1));
            }
        }
    }

    /// <summary>One row of the counts without a neighbour and the cut on its far side, where those are still in them.</summary>
    private void CountsWithout(int neighbour, int? afterCut, int block, int from, Matrix<double> moves, Span<double> row)
    {
        moves[from].CopyTo(row);
        if (groupOf[neighbour] != groupOf[block])
        {
            TensorPrimitives.Subtract(row, stored[groups[groupOf[neighbour]].FirstRow + from], row);
        }

        if (afterCut is { } later && groupOf[later] != groupOf[block] && groupOf[later - 1] != groupOf[block])
        {
            TensorPrimitives.MultiplyAdd(FirstOf(later), -LastOf(later - 1)[from], row, row);
        }

        TensorPrimitives.MaxNumber(row, 0, row);
    }

    /// <summary>Adds the moves across the cuts that touch a group, each once.</summary>
    private void AddCuts(int group, double sign, Matrix<double> moves)
    {
        foreach (int block in stretches.HasBlocks ? groups[group].Members : [])
        {
            if (stretches[block].Before > 0)
            {
                AddCutBefore(block, sign, moves);
            }

            if (stretches[block].After > 0 && groupOf[block + 1] != group)
            {
                AddCutBefore(block + 1, sign, moves);
            }
        }
    }

    private void AddCutBefore(int block, double sign, Matrix<double> moves)
    {
        double[] signed = new double[moves.Columns];
        TensorPrimitives.Multiply(LastOf(block - 1), sign, signed);
        VectorProducts.AddOuter<double>(signed, FirstOf(block), moves.SliceRows(0, moves.Columns));
    }

    /// <summary>The workspace of one group of a wave.</summary>
    private sealed class Lane
    {
        public StretchPass Pass { get; } = new();

        public Arena<double> Memory { get; } = new();

        public MoveWeights? Weights { get; set; }

        /// <summary>The group's new statistics less its old ones.</summary>
        public Matrix<double> Change { get; set; }
    }
}
