using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A system as the learners see it. A step is one iteration, and now and then a trial without a state dimension.
/// </summary>
/// <param name="Run">The data.</param>
/// <param name="Fitted">The posterior.</param>
/// <param name="SinceTrial">The iterations since a removal last failed.</param>
internal sealed record LdsEstimate(LdsEstimate.Problem Run, FittedLds Fitted, int SinceTrial) : IOnlineEstimate<LdsSequence[]>
{
    /// <summary>A dimension that passes on less than this share of a noise's variance is not in use.</summary>
    public const double LeastRelevance = 0.01;

    private const int IterationsBetweenTrials = 50;
    private const int TrialIterations = 15;

    // The bound has paid for its parameters already.
    public double FreeParameters => 0;

    public double Bound => Fitted.Bound;

    public bool IsSettled => !MayShrink || SinceTrial == 0;

    private bool MayShrink => Run.Prunes && Fitted.Sums.Shape.States > 1;

    public static LdsEstimate Read(Problem run, ModelFile state)
    {
        Matrix<double> scalars = state.Within("scalars", 1, 5, "the states, the iterations, the entropy and the noise's prior");
        int states = (int)Math.Clamp(scalars[0, 0], 1, run.Shape.States);
        LdsShape shape = run.Shape with { States = states };
        Matrix<double> precisions = state.Within("precisions", 2, states + shape.Given, "2 × causes", 1e-100);
        var sums = new LdsSums(
            shape,
            state.Within("moments", shape.Size, shape.Size, "a square"),
            state.Within("starts", states + 1, states + 1, "a square"),
            scalars[0, 2]);
        var priors =
            new LdsPriors(precisions[0].ToArray(), precisions[1].ToArray(), new(scalars[0, 3], scalars[0, 4]), run.IsPoint);
        return new(run, new FittedLds(sums, priors), (int)scalars[0, 1]);
    }

    public Iteration Improve()
    {
        var next = new LdsEstimate(Run, Fitted.Iterate(Run.Sequences), SinceTrial + 1);
        bool isFlat = Math.Abs(next.Bound - Bound) < Run.Tolerance * Fitted.Sums.Steps;
        bool isDue =
            next.SinceTrial >= (next.Fitted.Relevance.Min() < LeastRelevance ? TrialIterations : IterationsBetweenTrials);
        if (MayShrink && (isFlat || isDue))
        {
            next = next.TryRemoval(isFlat);
        }

        return new(next, next.Bound);
    }

    public Iteration Anneal(double share)
    {
        LdsSums sums = LdsSums.Of(Fitted.Parameters, Run.Sequences);
        return new(
            this with { Fitted = new(sums.Plus(sums, share - 1), Fitted.Priors) }, new FittedLds(sums, Fitted.Priors).Bound);
    }

    public IOnlineEstimate<LdsSequence[]> Absorb(LdsSequence[] batch, IOnlineEstimate<LdsSequence[]> past)
    {
        LdsSums sums = ((LdsEstimate)past).Fitted.Sums.Plus(LdsSums.Of(Fitted.Parameters, batch));
        return this with { Fitted = new FittedLds(sums, Fitted.Priors).WithBestPriors() };
    }

    public void WriteTables(ModelFile file)
    {
        Fitted.Parameters.Write(file);
        file.Add("relevance", Fitted.Relevance);
        file.Add("precisions", Matrix.OfRows([Fitted.Priors.Dynamics, Fitted.Priors.Readout]));
        Run.Scales.Write(file);
    }

    public void SaveState(ModelFile state)
    {
        (LdsSums sums, LdsPriors priors) = (Fitted.Sums, Fitted.Priors);
        state.Add("scalars", [sums.Shape.States, SinceTrial, sums.Local, priors.Noise.Shape, priors.Noise.Rate]);
        state.Add("precisions", Matrix.OfRows([priors.Dynamics, priors.Readout]));
        state.Add("moments", sums.Moments);
        state.Add("starts", sums.Starts);
    }

    // A dimension that relevance determination has switched off still pays for its row of [A B], so the bound rises without it.
    // The trial must beat the full system after as many iterations, or it would gain from the extra ones alone.
    private LdsEstimate TryRemoval(bool isFlat)
    {
        double[] relevance = Fitted.Relevance;
        FittedLds full = Fitted;
        FittedLds smaller = Fitted.Without(Array.IndexOf(relevance, relevance.Min()));
        for (int done = 0; done < TrialIterations; done++)
        {
            (full, smaller) = (full.Iterate(Run.Sequences), smaller.Iterate(Run.Sequences));
            if (smaller.Bound > full.Bound)
            {
                return new(Run, smaller, IterationsBetweenTrials);
            }
        }

        return new(Run, isFlat ? Fitted : full, 0);
    }

    /// <param name="Sequences">The data.</param>
    /// <param name="Shape">The sizes at the start.</param>
    /// <param name="Scales">How the data was standardised.</param>
    /// <param name="IsPoint">Whether to fit by MAP.</param>
    /// <param name="Prunes">Whether to remove dimensions of the state.</param>
    /// <param name="Tolerance">The gain for each step at which the run would end.</param>
    internal sealed record Problem(
        LdsSequence[] Sequences, LdsShape Shape, ColumnScales Scales, bool IsPoint, bool Prunes, double Tolerance);
}
