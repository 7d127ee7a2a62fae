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

    public double LeastGain => IsHeld ? 0.05 : 0;

    public int States => Fitted.Sums.Shape.States;

    /// <summary>Whether this is a point fit that a variational run has chosen, and whose dimensions it keeps.</summary>
    private bool IsHeld => Fitted.Priors.IsPoint && !Run.IsPoint;

    private bool MayShrink => Run.Prunes && !IsHeld && States > 1;

    public static LdsEstimate Held(Problem run, LdsParameters start) =>
        new(run, new FittedLds(LdsSums.Of(start, run.Sequences), LdsPriors.Vague(start.Shape)), SinceTrial: 0);

    public static LdsEstimate Read(Problem run, ModelFile state)
    {
        Matrix<double> scalars = state.Within("scalars", 1, 5, "the states, the iterations, the entropy and the noise's prior");
        int states = (int)Math.Clamp(scalars[0, 0], 1, run.MostStates);
        LdsShape shape = run.Shape with { States = states };
        Matrix<double> precisions = state.Within("precisions", 2, states + shape.Given, "2 × causes", 1e-100);
        var sums = new LdsSums(
            shape,
            state.Within("moments", shape.Size, shape.Size, "a square"),
            state.Within("starts", states + 1, states + 1, "a square"),
            scalars[0, 2]);
        bool isPoint = run.IsPoint || state.Tables.ContainsKey("held");
        var priors = new LdsPriors(precisions[0].ToArray(), precisions[1].ToArray(), new(scalars[0, 3], scalars[0, 4]), isPoint);
        return new(run, new FittedLds(sums, priors), (int)scalars[0, 1]);
    }

    public Iteration Improve()
    {
        var next = new LdsEstimate(Run, Fitted.Iterate(Run.Sequences, turns: !IsHeld), SinceTrial + 1);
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
        // A held fit still gets the posterior that its statistics give, for the queries that need one.
        LdsDoubt? doubt = (IsHeld ? new FittedLds(Fitted.Sums, Fitted.Priors with { IsPoint = false }) : Fitted).Parameters.Doubt;
        (Fitted.Parameters with { Doubt = doubt }).Write(file);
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
        if (IsHeld)
        {
            state.Add("held", [1]);
        }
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
        LdsSequence[] Sequences, LdsShape Shape, ColumnScales Scales, bool IsPoint, bool Prunes, double Tolerance)
    {
        /// <summary>The most dimensions, which for a season may be more than those at the start.</summary>
        public int MostStates { get; init; } = Shape.States;
    }
}
