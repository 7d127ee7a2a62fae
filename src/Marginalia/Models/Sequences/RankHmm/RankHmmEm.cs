using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Stepwise EM (Liang and Klein 2009) straight on the rank-space tables, in which each state is its own rank. Old
/// counts fade over a window of tokens. While the window is a few batches, the noise finds good states and no sentence
/// meets its own counts again, and the rank doubles at intervals. At full rank the window widens to the whole corpus,
/// which turns those states into accurate tables.
/// </summary>
internal sealed class RankHmmEm : TextLearner
{
    /// <summary>The steps at each smaller rank. The default batch makes this one epoch.</summary>
    public const int StepsPerStage = 112;

    private const int FirstRank = 32;
    private const int StepsBetweenBackOffs = StepsPerStage / 4;
    private const double NarrowWindowBatches = 2.3;

    // Without a wall-clock budget the window widens over this many steps; with one, over no more than the second.
    private const double StepsToWiden = 5 * StepsPerStage;
    private const double MostStepsToWiden = 40 * StepsPerStage;

    private readonly ChainCounts counts;
    private readonly ForwardBackward<float> chain = new();
    private readonly LinearMap<float> transition = new();
    private readonly Arena<float> memory = new();
    private readonly double corpusTokens;
    private readonly double batchTokens;
    private readonly int growingSteps;

    public RankHmmEm(TrainingText text, int rank, double batchTokens)
        : base(text)
    {
        long[] frequencies = text.Corpus.CountWords(text.Items);
        corpusTokens = frequencies.Sum();
        this.batchTokens = Math.Min(batchTokens, corpusTokens);
        int doublings = (int)Math.Max(0, Math.Round(Math.Log2((double)rank / FirstRank)));
        growingSteps = doublings * StepsPerStage;
        counts = new ChainCounts(frequencies.Length, rank) { Size = Workers.Pieces(rank, 1 << doublings) };
        Scatter(counts.Emissions, word => (frequencies[word] + 0.5) / corpusTokens, text.Random.Fork("emissions"));
        Scatter(counts.Transitions, _ => 1.0 / counts.Size, text.Random.Fork("transitions"));
        counts.RefreshBackOff(memory);
    }

    public override IEnumerable<string> Warnings => ShortOf(counts.Size, counts.Capacity);

    protected override IReadOnlyList<(string Name, Matrix<float> Values)> State => counts.State;

    /// <summary>The warning of a run that ended before it had all its states.</summary>
    public static string[] ShortOf(int states, int? wanted) => states < wanted
        ? [Invariant($"Training ended at {states:N0} of the {wanted:N0} states. Give it more steps, or more minutes.")]
        : [];

    /// <summary>The default batch for a corpus of so many tokens.</summary>
    public static int BatchTokensFor(long tokens) => (int)Math.Clamp(tokens / StepsPerStage, 64, 16_384);

    /// <summary>The counts and back-offs, the tables of a step, and the copies that validation and saving make.</summary>
    public static MemoryDemand Demand(double rank, double words) =>
        MemoryDemand.Floats(words, rank, 9) + MemoryDemand.Floats(rank + 1, rank, 14);

    // A token costs the square of the states, and beside that about as much as 256 of them.
    public override double RelativeCost(long step) =>
        Math.Pow(
            Math.ScaleB(counts.Capacity, (int)Math.Min(0, (step / StepsPerStage) - (growingSteps / StepsPerStage))) + 256, 2);

    public override void WriteTables(ModelFile file)
    {
        memory.Reset();
        int size = counts.Size;
        Matrix<float> steps = counts.TransitionTable(memory);
        Matrix<float> emitted = counts.EmissionTable(memory, Enumerable.Range(0, counts.Emissions.Rows).ToArray());
        steps.NormaliseRows();
        emitted.NormaliseColumns(memory);
        Matrix<float> moves = Matrix.Copy<float>(steps);
        Matrix<float> emission = Matrix.Copy(emitted.Transposed);
        new RankHmmTables(moves.SliceRows(0, 1), Matrix.Identity<float>(size), moves.SliceRows(1, size), emission).Write(file);
    }

    protected override double Learn(SequenceBatch batch, BatchSize whole, StepClock clock, RandomStream random)
    {
        if (clock.Step > 0 && clock.Step % StepsBetweenBackOffs == 0)
        {
            if (clock.Step % StepsPerStage == 0 && counts.Size < counts.Capacity)
            {
                new StateSplit(counts.Emissions, Math.Min(counts.Capacity, 2 * counts.Size)).Apply(counts, random);
            }

            memory.Reset();
            counts.RefreshBackOff(memory);
        }

        memory.Reset();
        Matrix<float> steps = counts.TransitionTable(memory);
        Matrix<float> gradient = memory.TakeZeros(steps.Rows, steps.Columns);
        Matrix<float> emitted = memory.TakeZeros(batch.DistinctWords.Length, counts.Size);
        double logLikelihood = batch.Count == 0 ? 0 : Expect(batch, steps, gradient, emitted);
        counts.Fade((float)Math.Exp(-whole.Tokens / Window(clock)));
        AddMoves(gradient, steps);
        AddEmitted(batch.DistinctWords, emitted);
        return logLikelihood;
    }

    // About one batch of counts, spread with log-normal noise.
    private void Scatter(Matrix<float> table, Func<int, double> shareOfRow, RandomStream random)
    {
        for (int row = 0; row < table.Rows; row++)
        {
            foreach (ref float count in table[row])
            {
                count = (float)(batchTokens * shareOfRow(row) / table.Columns * Math.Exp(random.NextNormal()));
            }
        }
    }

    /// <summary>The E-step: fills the gradient of the steps' table and the words' counts.</summary>
    private double Expect(SequenceBatch batch, Matrix<float> steps, Matrix<float> gradient, Matrix<float> emitted)
    {
        Matrix<float> emission = counts.EmissionTable(memory, batch.DistinctWords);
        Matrix<float> onward = steps.SliceRows(1, counts.Size);
        chain.Forward(batch, steps.SliceRows(0, 1), transition.Set(onward, null), emission, keepSteps: true);
        chain.Backward(transition.SetTransposed(onward, null));
        chain.AddStartGradient(gradient[0]);
        MapTrace<float> trace = chain.Trace;
        MatrixProduct.Multiply<float>(trace.Inputs.Transposed, trace.OutputGradients, gradient.SliceRows(1, counts.Size));
        chain.AddEmissionCounts(emitted);
        return chain.TotalLogLikelihood();
    }

    // A transition's expected count is its probability times the gradient of the log-likelihood.
    private void AddMoves(Matrix<float> gradient, Matrix<float> steps)
    {
        Processes.Sum(gradient);
        Workers.ForRows(steps.Rows, steps.Columns, (gradient, steps, sums: counts.Transitions), static (job, row) =>
            TensorPrimitives.MultiplyAdd(job.gradient[row], job.steps[row], job.sums[row], job.sums[row]));
    }

    private void AddEmitted(ReadOnlyMemory<int> words, Matrix<float> emitted)
    {
        if (Processes.IsAlone)
        {
            emitted.ScatterAddTo(words, counts.Emissions);
        }
        else
        {
            ExchangeEmitted(words, emitted);
        }
    }

    // Processes exchange only the rows of words that one of them has seen.
    private void ExchangeEmitted(ReadOnlyMemory<int> words, Matrix<float> emitted)
    {
        int[] own = words.ToArray();
        int[] seen = new int[counts.Emissions.Rows];
        Array.ForEach(own, word => seen[word] = 1);
        Processes.Sum<int>(seen);
        int[] union = [.. Enumerable.Range(0, seen.Length).Where(word => seen[word] > 0)];
        Matrix<float> all = memory.TakeZeros(union.Length, counts.Size);
        emitted.ScatterAddTo(Array.ConvertAll(own, word => Array.BinarySearch(union, word)), all);
        Processes.Sum(all);
        all.ScatterAddTo(union, counts.Emissions);
    }

    /// <summary>The tokens over which counts fade by a factor of e.</summary>
    private double Window(StepClock clock)
    {
        double atFullRank = Math.Max(0, clock.Step - growingSteps);
        double progress = clock.TimeUsed is { } used
            ? Math.Max(used, atFullRank / MostStepsToWiden)
            : atFullRank / StepsToWiden;
        double narrow = NarrowWindowBatches * batchTokens;
        double window = narrow * Math.Pow(corpusTokens / narrow, Math.Pow(Math.Min(1, progress), 3));

        // A window longer than a part of the run would remember the untrained start.
        double longest = Math.Max(narrow, clock.Step * batchTokens / 4);
        return Math.Min(Math.Min(corpusTokens, longest), Math.ScaleB(window, clock.Halvings));
    }
}
