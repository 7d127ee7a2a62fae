using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Inference.Chains;

/// <summary>
/// The expected moves of a chain that covariates drive, and its M-step. With u = (1, x - centre) and β the logits' weights,
/// the moves from a state have the expected log chance Σⱼ βⱼ · Sⱼ - Σₜ departuresₜ log Σⱼ exp(βⱼ · uₜ), where Sⱼ is the sum of
/// u over the moves to j. That is concave. It takes one step of Newton's method, halved until it rises, so the likelihood
/// never falls.
/// </summary>
/// <param name="moves">The moves that the posteriors came from.</param>
/// <param name="data">The steps, with their covariates.</param>
/// <param name="departures">steps × states: the chance of a move from each state into each step. Lanes share it.</param>
internal sealed class DrivenCounts(DrivenMoves moves, Observations data, Matrix<double> departures)
{
    private const int MostHalvings = 12;

    // No logit changes by more than this for a typical distance of its covariate.
    private const double LongestStep = 5;

    public Observations Data => data;

    /// <summary>states × (states · inputs): S.</summary>
    public Matrix<double> Sums { get; } = Matrix.Zeros<double>(moves.States, moves.States * (1 + moves.Centre.Length));

    private int Inputs => 1 + moves.Centre.Length;

    /// <summary>Adds the chance of a move from one state to each, at a step.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int step, int from, ReadOnlySpan<double> pairs)
    {
        ReadOnlySpan<double> covariates = data.Covariates[step];
        Span<double> sums = Sums[from];
        for (int to = 0, place = 0; to < pairs.Length; to++)
        {
            departures[step, from] += pairs[to];
            sums[place++] += pairs[to];
            for (int covariate = 0; covariate < covariates.Length; covariate++)
            {
                sums[place++] += pairs[to] * (covariates[covariate] - moves.Centre[covariate]);
            }
        }
    }

    /// <summary>Better moves. All processes call it together.</summary>
    /// <param name="prior">A pseudo-count for each allowed move, at the covariates' centre.</param>
    public DrivenMoves Improve(double prior)
    {
        data.Processes.Sum(Sums);
        Matrix<double> chances = Matrix.Copy<double>(moves.AtCentre);
        Matrix<double> slopes = Matrix.Copy<double>(moves.Slopes);
        for (int from = 0; from < moves.States; from++)
        {
            if (Ascend(from, prior) is { } change)
            {
                Apply(from, change, chances, slopes);
            }
        }

        return new(chances, slopes, moves.Centre);
    }

    /// <summary>A change in one state's weights that raises their expected log chance, or null.</summary>
    private Column? Ascend(int from, double prior)
    {
        double[] counts = Sums[from].ToArray();
        double pseudo = 0;
        for (int to = 0; to < moves.States; to++)
        {
            double added = moves.AtCentre[from, to] > 0 ? prior + Emissions.LeastCount : 0;
            counts[to * Inputs] += added;
            pseudo += added;
        }

        (Column expected, Dense curvature, double[] units) = Derivatives(from, pseudo);

        // In units of the covariates' spread. The ridge settles what the data leaves open: a shift of all the logits, or
        // covariates that are constant or collinear.
        Column gradient = (Column.Build.Dense(counts) - expected).MapIndexed((place, value) => value / units[place % Inputs]);
        curvature.MapIndexedInplace((i, j, value) => value / (units[i % Inputs] * units[j % Inputs]));
        double ridge = 1e-9 * (1 + curvature.Diagonal().Maximum());
        Column direction = (curvature + (ridge * Dense.Build.DenseIdentity(counts.Length))).Cholesky().Solve(gradient);
        direction *= Math.Min(1, LongestStep / Math.Max(1e-300, direction.AbsoluteMaximum()));
        direction.MapIndexedInplace((place, value) => value / units[place % Inputs]);
        for (int halving = 0; halving < MostHalvings; halving++, direction /= 2)
        {
            if (direction.DotProduct(Column.Build.Dense(counts)) >= RiseOfTotals(from, pseudo, direction.ToArray()))
            {
                return direction;
            }
        }

        return null;
    }

    /// <summary>The expectation of S and its covariance, and the root mean square of each input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (Column Expected, Dense Curvature, double[] Units) Derivatives(int from, double pseudo)
    {
        int size = moves.States * Inputs;
        Matrix<double> sums = Matrix.Zeros<double>(size + 2, size);
        double[] scaled = new double[size];
        EachDeparture(from, pseudo, sums, (weight, inputs, chances) =>
        {
            for (int place = 0; place < size; place++)
            {
                scaled[place] = chances[place / inputs.Length] * inputs[place % inputs.Length];
            }

            for (int i = 0; i < size; i++)
            {
                Span<double> row = sums[i];
                double own = weight * scaled[i];
                sums[size, i] += own;
                for (int j = 0; j <= i; j++)
                {
                    row[j] -= own * scaled[j];
                }

                for (int first = i - (i % inputs.Length), j = first; j <= i; j++)
                {
                    row[j] += own * inputs[j - first];
                }
            }

            for (int input = 0; input < inputs.Length; input++)
            {
                sums[size + 1, input] += weight * inputs[input] * inputs[input];
            }
        });
        return (
            Column.Build.Dense(sums[size].ToArray()),
            Dense.Build.Dense(size, size, (i, j) => sums[Math.Max(i, j), Math.Min(i, j)]),
            [.. sums[size + 1][..Inputs].ToArray().Select(sum => sum > 1e-200 ? Math.Sqrt(sum / sums[size + 1, 0]) : 1)]);
    }

    /// <summary>How much Σ departures · log Σ exp(logits) rises with a change in the weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double RiseOfTotals(int from, double pseudo, double[] change)
    {
        Matrix<double> rise = Matrix.Zeros<double>(1, 1);
        EachDeparture(from, pseudo, rise, (weight, inputs, chances) =>
        {
            double total = 0;
            for (int to = 0, place = 0; to < chances.Length; to++)
            {
                double logit = 0;
                foreach (double input in inputs)
                {
                    logit += change[place++] * input;
                }

                total += chances[to] > 0 ? chances[to] * Math.Exp(logit) : 0;
            }

            rise[0, 0] += weight * Math.Log(total);
        });
        return rise[0, 0];
    }

    /// <summary>Shows each step's weight, inputs and chances, and the prior's. Then adds up the sums of all processes.</summary>
    private void EachDeparture(int from, double pseudo, Matrix<double> sums, Action<double, double[], double[]> add)
    {
        double[] inputs = new double[Inputs];
        double[] chances = new double[moves.States];
        void Visit(double weight, ReadOnlySpan<double> covariates)
        {
            inputs[0] = 1;
            for (int covariate = 0; covariate < covariates.Length; covariate++)
            {
                inputs[1 + covariate] = covariates[covariate] - moves.Centre[covariate];
            }

            moves.From(from, covariates, chances);
            add(weight, inputs, chances);
        }

        for (int step = 0; step < data.Steps; step++)
        {
            if (departures[step, from] > 0)
            {
                Visit(departures[step, from], data.Covariates[step]);
            }
        }

        Visit(pseudo / data.Processes.Count, moves.Centre);
        data.Processes.Sum(sums);
    }

    /// <summary>Changes one state's weights. Its slopes are measured against staying, where that is allowed.</summary>
    private void Apply(int from, Column change, Matrix<double> chances, Matrix<double> slopes)
    {
        int covariates = Inputs - 1;
        int reference = chances[from, from] > 0 ? from : chances[from].IndexOfAnyExcept(0);
        double Slope(int to, int covariate) =>
            moves.Slopes[from, (to * covariates) + covariate] + change[(to * Inputs) + 1 + covariate];
        for (int to = 0; to < moves.States; to++)
        {
            bool isAllowed = chances[from, to] > 0;
            chances[from, to] = isAllowed ? Math.Max(1e-300, chances[from, to] * Math.Exp(change[to * Inputs])) : 0;
            for (int covariate = 0; covariate < covariates; covariate++)
            {
                slopes[from, (to * covariates) + covariate] = isAllowed ? Slope(to, covariate) - Slope(reference, covariate) : 0;
            }
        }

        chances.SliceRows(from, 1).NormaliseRows();
    }
}
