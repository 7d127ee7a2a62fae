using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Tests.Learning;

public sealed class LeapTests
{
    [Fact]
    public void LeapsReachTheOptimumOfASlowIterationInFarFewerPasses()
    {
        static int PassesToConverge(bool leaps)
        {
            var ascent = new Marginalia.Learning.Ascent(new Blend(0.9), leaps ? Blend.Read : null);
            List<double> objectives = [];
            while (Math.Abs(((Blend)ascent.Current).Weight - Blend.Best) > 1e-4)
            {
                objectives.Add(ascent.Advance().Objective);
            }

            Support.Ascent.NeverFalls(objectives);
            return ascent.Passes;
        }

        Assert.InRange(PassesToConverge(leaps: true), 1, PassesToConverge(leaps: false) / 10);
    }

    /// <summary>EM for the weight of two like coins, which show heads 55 and 45 times in 100, given 480 heads in 1,000.</summary>
    private sealed record Blend(double Weight) : IEstimate
    {
        // 0.55 w + 0.45 (1 - w) = 0.48.
        public const double Best = 0.3;

        public double FreeParameters => 1;

        public static Blend Read(ModelFile file) => new(file.Distributions<double>("weights", 1, 2, "two")[0, 0]);

        public Iteration Improve()
        {
            double heads = (0.55 * Weight) + (0.45 * (1 - Weight));
            double next = Weight * ((0.48 * 0.55 / heads) + (0.52 * 0.45 / (1 - heads)));
            return new(new Blend(next), (480 * Math.Log(heads)) + (520 * Math.Log(1 - heads)));
        }

        public void WriteTables(ModelFile file) => file.Add("weights", [Weight, 1 - Weight]);
    }
}
