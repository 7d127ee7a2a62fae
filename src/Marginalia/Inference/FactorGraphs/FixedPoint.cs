namespace Marginalia.Inference.FactorGraphs;

/// <summary>Iterates x ← F(x) from zero. Step k has summed the derivations of depth up to k.</summary>
internal static class FixedPoint
{
    // Smaller relative increments are too close to rounding to prove anything.
    private const double TellingGrowth = 1e-6;
    private const double NegligibleGrowth = 1e-13;
    private const double AbsurdLog = 1e12;

    public static Weights[] Solve(Equations equations, FggOptions options, CancellationToken cancellation)
    {
        Weights[] values = equations.Zeros();
        double lastChange = double.PositiveInfinity;
        double[]? lastIncrements = null;
        for (int step = 0; step < options.MaxSteps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            Weights[] next = equations.Apply(values);
            double[] growth = Equations.Growth(values, next);
            double change = growth.Max();

            // Changes that shrink by a ratio have change / (1 - ratio) left to go.
            double ratio = double.IsFinite(lastChange) ? change / lastChange : 1;
            if (change <= Equations.Noise || change <= options.Tolerance * (1 - ratio))
            {
                return next;
            }

            // F is convex, so once no increment is smaller than the one before, none ever will be.
            double[] increments = Equations.LogIncrements(next, growth);
            bool neverShrinks = lastIncrements?.Zip(increments).All(pair => pair.Second >= pair.First - 1e-9) == true;
            if ((neverShrinks && Math.Min(change, lastChange) > TellingGrowth) || increments.Max() > AbsurdLog)
            {
                throw equations.Diverges();
            }

            lastIncrements = [.. increments.Zip(growth, (log, rise) => rise > NegligibleGrowth ? log : double.NegativeInfinity)];
            lastChange = change;
            values = next;
        }

        throw equations.Unsettled(options, "Use --method newton, or raise --max-steps.");
    }
}
