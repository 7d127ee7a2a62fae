using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>First systems that have a rotation for each wave of a season, beside states for whatever else there is.</summary>
internal sealed class SeasonalStart(LdsShape shape, LdsSequence[] sequences, Seasons seasons)
{
    private const int MostStepsSearched = 8192;

    // A wave starts so steady that, over the whole sequence, it drifts by about this share of the noise.
    private const double Drift = 0.5;

    // A level that wanders moves by this share of the noise in each step.
    private const double Wander = 0.2;

    /// <summary>The dimensions that the waves take. One that only changes its sign needs one, and the others two.</summary>
    public int States => seasons.Angles.Sum(WidthOf);

    /// <summary>One for each set of waves that the longest sequence suggests.</summary>
    public static IEnumerable<SeasonalStart> Find(LdsShape shape, LdsSequence[] sequences, int mostStates)
    {
        Matrix<double> longest = sequences.MaxBy(sequence => sequence.Values.Rows)!.Values;
        Matrix<double> outputs = longest.Pick(Small.Range(0, Math.Min(MostStepsSearched, longest.Rows)), shape.OutputColumns);
        return Seasons.Find(outputs, (mostStates - 1) / 2).Where(waves => waves.Angles.Length > 0)
            .Select(waves => new SeasonalStart(shape, sequences, waves));
    }

    /// <summary>The waves alone.</summary>
    public LdsParameters Alone() => Beside(Bare(0));

    /// <summary>The waves, and a level that drifts along the fitted line.</summary>
    /// <param name="wanders">Whether the level also takes a random walk, or hardly strays from the line.</param>
    public LdsParameters WithLine(bool wanders)
    {
        LdsParameters line = Bare(1);
        double[] rises = [.. Enumerable.Range(0, shape.Outputs).Select(output => seasons.Weights[output, 1])];
        double size = SizeOf(output => Math.Abs(rises[output])) * (wanders ? Drift / Wander / Math.Sqrt(seasons.Steps) : 1);
        (line.Dynamics[0, 0], line.Dynamics[0][^1]) = (1, size / seasons.Steps);
        for (int output = 0; output < shape.Outputs; output++)
        {
            line.Readout[output, 0] = rises[output] / size;
        }

        return Beside(line with { StartVariance = 1 + (size * size) });
    }

    /// <summary>The waves, and so many states that are fitted to what they leave.</summary>
    public LdsParameters WithStates(int states, RandomStream random)
    {
        LdsSequence[] rest = Array.ConvertAll(sequences, sequence =>
        {
            Matrix<double> values = sequence.Values.Clone();
            var own = new Seasons(OutputsOf(values), values.Rows > 4 * seasons.Angles.Length ? seasons.Angles : []);
            foreach ((int output, int column) in shape.OutputColumns.Index())
            {
                for (int step = 0; step < values.Rows; step++)
                {
                    values[step, column] -= own.WavesAt(step, output);
                }
            }

            return sequence with { Values = values };
        });
        return Beside(LdsStart.Fit(shape with { States = states }, rest, isPoint: true, restart: 0, random).Parameters);
    }

    private static int WidthOf(double angle) => angle < Math.PI ? 2 : 1;

    private Matrix<double> OutputsOf(Matrix<double> values) => values.Pick(Small.Range(0, values.Rows), shape.OutputColumns);

    /// <summary>How many times larger a term with these amplitudes is than one step's change in it.</summary>
    private double SizeOf(Func<int, double> amplitude) => 1e-3 + (Math.Sqrt(seasons.Steps) / Drift
        * Math.Min(300, Enumerable.Range(0, shape.Outputs).Max(output => amplitude(output) / Math.Sqrt(seasons.Noise(output)))));

    private LdsParameters Bare(int states) => new(
        shape with { States = states },
        Small.Zeros(states, states + shape.Given),
        Small.Of(shape.Outputs, states + shape.Given, (output, cause) =>
            cause == states + shape.Given - 1 ? seasons.Weights[output, 0] : 0),
        [.. Enumerable.Range(0, shape.Outputs).Select(seasons.Noise)],
        new double[states],
        StartVariance: 1);

    private LdsParameters Beside(LdsParameters rest)
    {
        (int first, int states) = (rest.Shape.States, rest.Shape.States + States);
        int[] causes = [.. Small.Range(0, first), .. Small.Range(states, shape.Given)];
        Matrix<double> dynamics = Small.Zeros(states, states + shape.Given);
        Matrix<double> readout = Small.Zeros(shape.Outputs, states + shape.Given);
        dynamics.AddAt(Small.Range(0, first), causes, rest.Dynamics);
        readout.AddAt(Small.Range(0, shape.Outputs), causes, rest.Readout);
        double variance = rest.StartVariance;
        foreach ((int wave, double angle) in seasons.Angles.Index())
        {
            // The state is size · (cos, sin) of the phase. The smoother finds each sequence's own phase.
            (int width, int term) = (WidthOf(angle), 2 + (2 * wave));
            (double sine, double cosine) = Math.SinCos(angle);
            double size = SizeOf(output => double.Hypot(seasons.Weights[output, term], seasons.Weights[output, term + 1]));
            Small.Of(width, width, (row, column) => row == column ? cosine : (row - column) * sine)
                .CopyTo(dynamics.Slice(first, width, first, width));
            readout.SliceColumns(first, width).Add(seasons.Weights.SliceColumns(term, width), 1 / size);
            (first, variance) = (first + width, Math.Max(variance, size * size));
        }

        return new(shape with { States = states }, dynamics, readout, rest.Noise, new double[states], variance);
    }
}
