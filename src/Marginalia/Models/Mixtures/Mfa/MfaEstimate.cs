using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>A mixture of analysers as the learners see it. A step is an epoch, which may begin with births and deaths.</summary>
/// <param name="Run">The data and the limits.</param>
/// <param name="Mixture">The posterior.</param>
/// <param name="Round">The epochs so far, which names the next one's random numbers.</param>
/// <param name="IsSettled">Whether a whole round of proposals has failed.</param>
internal sealed record MfaEstimate(MfaEstimate.Problem Run, FactorMixture Mixture, long Round, bool IsSettled)
    : IOnlineEstimate<FactorRows>
{
    private const int EpochIterations = 30;

    // The bound has paid for its parameters already.
    public double FreeParameters => 0;

    /// <summary>In the data's own units.</summary>
    public double Bound => Mixture.Bound - Mixture.Components.Sum(component =>
        Run.Scales.Scale.Select((scale, column) => component.Sums.CountWith(column) * Math.Log(scale)).Sum());

    public static MfaEstimate Start(Problem run, int components, RandomStream random)
    {
        FactorRows[] groups = FactorSearch.Group(run.Rows, components, random.Fork("groups"));
        FactorPriors priors = FactorPriors.First(run.Rows.Width, run.Penalty) with { Floors = run.Scales.Floors };
        priors = priors.WithNoise(priors.Noise);
        return new(
            run, FactorMixture.Start(run.Rows, groups, run.MostDim, priors, random), random.Next(1 << 30), IsSettled: false);
    }

    public static MfaEstimate Read(Problem run, ModelFile state)
    {
        (int width, bool mayMiss) = (run.Rows.Width, run.Rows.MayMiss);
        double[] noise = state.Within("noise", 1, width, "one entry a column", FactorPriors.LeastNoise)[0].ToArray();
        FactorPriors priors = FactorPriors.Read(state, noise) with { Penalty = run.Penalty, Floors = run.Scales.Floors };
        FittedAnalyser ReadComponent(double dim, int place)
        {
            var sums = new FactorSums(width, (int)dim, mayMiss);
            Span<double> saved =
                state.Within(Invariant($"component{place}"), 1, sums.Numbers.Length + sums.Dim, "sums and lengths")[0];
            saved[..sums.Numbers.Length].CopyTo(sums.Numbers);
            return new(sums, saved[sums.Numbers.Length..].ToArray(), priors);
        }

        double[] dims = state.Within("dimensions", 1, null, "one entry a component", 0, run.MostDim)[0].ToArray();
        Matrix<double> search = state.Within("search", 1, 2, "the round, and whether it is over", 0, 1e15);
        return new(run, new([.. dims.Select(ReadComponent)], priors), (long)search[0, 0], search[0, 1] > 0);
    }

    public Iteration Improve()
    {
        FactorRows rows = Run.Rows;
        FactorMixture next = Mixture.Settle(rows, learnsPriors: true, EpochIterations, (IsSettled ? 1e-6 : 1e-4) * rows.Count);
        FactorMixture? changed = IsSettled
            ? null
            : new FactorSearch(next, rows, Run.MostDim, new RandomStream(Round)).Improve(Run.MostComponents);
        var estimate = new MfaEstimate(Run, changed ?? next, Round + 1, IsSettled: changed is null);
        return new(estimate, estimate.Bound);
    }

    public Iteration Anneal(double share)
    {
        FactorSums[] sums = Mixture.Pass.Summarise(Run.Rows);
        MfaEstimate Fit(double weight) => this with
        {
            Mixture =
                FactorMixture.Fit(Mixture.Analysers, [.. sums.Select(own => own.Blend(weight))], Mixture.Priors, tidies: false),
        };
        return new(Fit(share), Fit(1).Bound);
    }

    public IOnlineEstimate<FactorRows> Absorb(FactorRows batch, IOnlineEstimate<FactorRows> past)
    {
        FactorSums[] sums =
            [.. Mixture.Pass.Summarise(batch).Zip(((MfaEstimate)past).Mixture.Components, (own, old) => own.Blend(1, old.Sums))];
        FactorPriors priors = Mixture.Priors.Learn(Mixture.Analysers, sums);
        return this with { Mixture = FactorMixture.Fit(Mixture.Analysers, sums, priors, tidies: false) };
    }

    public void WriteTables(ModelFile file)
    {
        var sorted =
            new FactorMixture([.. Mixture.Components.OrderByDescending(component => component.Sums.Count)], Mixture.Priors);
        MfaTables.Write(sorted, file);
        Run.Scales.Write(file);
    }

    public void SaveState(ModelFile state)
    {
        Mixture.Priors.Write(state);
        state.Add("noise", Mixture.Priors.Noise);
        state.Add("dimensions", [.. Mixture.Components.Select(component => (double)component.Sums.Dim)]);
        state.Add("search", [Round, IsSettled ? 1 : 0]);
        foreach ((int place, FittedAnalyser component) in Mixture.Components.Index())
        {
            state.Add(Invariant($"component{place}"), [.. component.Sums.Numbers, .. component.Lengths]);
        }
    }

    /// <param name="Rows">The data.</param>
    /// <param name="Scales">How it was standardised.</param>
    /// <param name="MostDim">The most factors of a component.</param>
    /// <param name="MostComponents">The limit on births, or null to keep the number of components.</param>
    /// <param name="IsPoint">Whether to fit by maximum likelihood and choose by BIC.</param>
    internal sealed record Problem(FactorRows Rows, ColumnScales Scales, int MostDim, int? MostComponents, bool IsPoint)
    {
        public double? Penalty => IsPoint ? Math.Log(Rows.Count) / 2 : null;
    }
}
