using System.Numerics.Tensors;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Trains a dense HMM. An iteration is an E-step and some Adam steps on the expected log-likelihood (§3.1), or, with
/// co-occurrences, only Adam steps on their distance (§3.2).
/// </summary>
internal sealed class DenseEstimate(ChainTraining trainer, Cooccurrences? pairs, Embeddings embeddings) : IEstimate
{
    private const int DefaultStates = 10;
    private const int StepsAfterEStep = 30;
    private const int StepsOnPairs = 100;

    // Adam's first steps are as long as its rate, so near the top only a low rate improves.
    private static readonly double[] Rates = [0.1, 0.02, 0.003];

    public double FreeParameters => embeddings.Count;

    public static TrainingResult<DenseHmm> Train(
        SequenceData data, DenseHmmOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(data);
        using Workers.Scope threads = Workers.Limit(options.Threads);
        options.Check();
        TrainingOptions.Require(data.StepLabels is null, "The data", "labelled", "a densehmm data without labels");
        var trainer =
            new ChainTraining(data, options, ObservationSpace.Choose(data, options, EmissionKind.Categorical, endWord: null), []);
        int states = options.States ?? DefaultStates;
        int dim = options.Dim ?? Math.Max(2, states / 2);
        int words = trainer.Space.Words!.Count;
        trainer.RequireRoom(states, MarkovTables.Demand(states, 1) + MemoryDemand.Floats((3.0 * states) + words, dim, 8));
        trainer.Settings["states"] = states;
        trainer.Settings["dim"] = dim;
        Cooccurrences? pairs = options.Method == TrainingMethod.Cooccurrence ? new(trainer.Data) : null;
        double adamWork = 100.0 * StepsOnPairs * states * (words + 500.0) / trainer.Data.WholeSteps;
        var plan = new EmPlan(
            [states],
            (_, _, random) => new DenseEstimate(trainer, pairs, Embeddings.Normal(states, words, dim, random)),
            file => new DenseEstimate(trainer, pairs, Embeddings.Read(file, states, words)),
            trainer.Restarts(states, ((double)states * states) + adamWork),
            Tolerance: 1e-5);
        return trainer.Run<DenseHmm>(DenseHmm.KindName, plan, _ => { }, progress, cancellation);
    }

    public void WriteTables(ModelFile file)
    {
        // Co-occurrences never fit z_start, and assume that the chain is stationary.
        DenseTables tables = embeddings.Probabilities();
        (pairs is null ? tables : tables with { Start = Matrix.OfRows([Cooccurrences.Stationary(tables.Transition)]) }).ToMarkov()
            .Write(file);
        embeddings.Write(file);
    }

    public Iteration Improve()
    {
        if (pairs is not null)
        {
            (DenseEstimate closer, double closeness) = Ascend(pairs.Closeness, StepsOnPairs);
            return new Iteration(closer, closeness * trainer.Data.WholeSteps);
        }

        Chain chain = embeddings.Probabilities().ToMarkov().ToChain();
        ChainStatistics statistics = ChainStatistics.Of(chain, trainer.Data, trainer.Items, trainer.Workspace);
        (Matrix<double> starts, Matrix<double> moves, _) = statistics.Counts();
        var counts = new DenseTables(starts, moves, Matrix.Copy(statistics.Emissions.Transposed));
        DenseEstimate next = Ascend(tables => (counts.All.Zip(tables.All, ExpectedLog).Sum(), counts), StepsAfterEStep).Next;
        return new Iteration(next, trainer.Total(statistics.LogLikelihoods));
    }

    private static double ExpectedLog(Matrix<double> counts, Matrix<double> probabilities)
    {
        double[] logs = new double[counts.Columns];
        return Enumerable.Range(0, counts.Rows).Sum(row =>
        {
            TensorPrimitives.Max<double>(probabilities[row], 1e-300, logs);
            TensorPrimitives.Log<double>(logs, logs);
            return TensorPrimitives.Dot<double>(counts[row], logs);
        });
    }

    private (DenseEstimate Next, double ValueBefore) Ascend(DenseObjective objective, int steps)
    {
        (Embeddings best, double before) = (embeddings, 0);
        foreach (double rate in Rates.TakeWhile(_ => best == embeddings))
        {
            (best, before) = embeddings.Ascend(objective, steps, rate);
        }

        return (new DenseEstimate(trainer, pairs, best), before);
    }
}
