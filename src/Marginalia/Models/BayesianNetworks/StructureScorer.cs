using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.BayesianNetworks;

/// <summary>The scores of one structure on one table (Beal 2003, section 6.3). Not safe to share between threads.</summary>
internal sealed class StructureScorer(Completions data, DagOptions options, CancellationToken cancellation)
{
    public const int DefaultRestarts = 3;
    private const int MostEntriesForRank = 1000;

    /// <summary>The best of several MAP fits.</summary>
    public DagEstimate Point => field ??= Starts(isPoint: true).MaxBy(fit => fit.Bound)!;

    /// <summary>
    /// The best variational fit. One start is the MAP fit's posterior, whose bound is the Cheeseman-Stutz score.
    /// </summary>
    public DagEstimate Posterior =>
        field ??= Starts(isPoint: false).Append(Completed.Converged(Tolerance)).MaxBy(fit => fit.Bound)!;

    private DagEstimate Completed => Point.Next() with { IsPoint = false };

    private double Prior => options.Prior ?? 1;

    private double Tolerance => options.ToleranceOrDefault;

    private double HalfLogRows => Math.Log(data.Rows.Count) / 2;

    private double LogLikelihood => data.Pass(Point.Weights, []);

    public double Score(EvidenceMethod method) => method switch
    {
        EvidenceMethod.Bound => Posterior.Bound + data.Shape.LogAliases,
        EvidenceMethod.CheesemanStutz => Completed.Bound + data.Shape.LogAliases,
        EvidenceMethod.Bic => LogLikelihood - (data.Shape.FreeParameters * HalfLogRows) + data.Shape.LogAliases,
        _ => Sample(returns: false).Forward,
    };

    public DagEvidence All()
    {
        (double forward, double backward) = Sample(returns: true);
        return new()
        {
            Bound = Score(EvidenceMethod.Bound),
            CheesemanStutz = Score(EvidenceMethod.CheesemanStutz),
            CorrectedCheesemanStutz = Score(EvidenceMethod.CheesemanStutz) + (data.Shape.Connected.Length * HalfLogRows),
            Bic = Score(EvidenceMethod.Bic),
            BicWithPrior = Score(EvidenceMethod.Bic) + ((Prior - 1) * Point.Weights.Logs.Sum()) - Point.PriorNormalisers,
            Ais = forward,
            ReverseAis = backward,
            LogLikelihood = LogLikelihood,
            LogAliases = data.Shape.LogAliases,
            Parameters = data.Shape.FreeParameters,
            EffectiveParameters = data.Shape.Entries <= MostEntriesForRank ? JacobianRank() : null,
        };
    }

    private IEnumerable<DagEstimate> Starts(bool isPoint) =>
        Enumerable.Range(0, options.Restarts ?? DefaultRestarts).Select(restart =>
    {
        cancellation.ThrowIfCancellationRequested();
        return DagEstimate.Start(data, Prior, isPoint, new RandomStream(options.Seed).Fork(restart)).Converged(Tolerance);
    });

    // Runs are averaged as probabilities (eq. 6.61). A backward run estimates one over the evidence.
    private (double Forward, double Backward) Sample(bool returns)
    {
        (int runs, int steps) = (options.AisRuns ?? 5, options.AisSteps ?? 16_384);
        (double[] forward, double[] backward) = (new double[runs], new double[runs]);
        Workers.For(runs, new RandomStream(options.Seed).Fork("annealing"), (random, run) =>
        {
            var sampler = new AnnealedSampler(data, Prior, random.Fork(run));
            forward[run] = sampler.Cool(steps, cancellation);
            backward[run] = returns ? -sampler.Warm(steps, cancellation) : 0;
        });
        return (LogSpace.Sum(forward) - Math.Log(runs), Math.Log(runs) - LogSpace.Sum(backward));
    }

    /// <summary>The rank of the exact gradients of the rows' log probabilities, at a random point (section 6.5.2).</summary>
    private int JacobianRank()
    {
        DagShape shape = data.Shape;
        RandomStream random = new RandomStream(options.Seed).Fork("rank");
        DagWeights weights =
            DagWeights.Of(
                shape, [.. Enumerable.Range(0, shape.Entries).Select(_ => Math.Exp(random.NextNormal()))], atMean: true);
        Matrix<double> gram = Small.Zeros(shape.Entries, shape.Entries);
        for (int pattern = 0; pattern < data.Rows.Patterns.Length; pattern++)
        {
            // In the softmax basis, a gradient is the expected count less what its row's probabilities would give.
            double[] gradient = new double[shape.Entries];
            data.Infer(pattern, weights, gradient);
            foreach (Range row in shape.Rows)
            {
                Small.AddScaled(gradient.AsSpan(row), weights.Values.AsSpan(row), -gradient[row].Sum());
            }

            gram.AddSquare(gradient, 1);
        }

        double[] values = Small.Eigen(gram).Values;
        return values.Count(value => value > 1e-12 * values[0]);
    }
}
