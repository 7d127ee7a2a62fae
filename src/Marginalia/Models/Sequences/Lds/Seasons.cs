using System.Numerics;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;
using MathNet.Numerics.IntegralTransforms;
using MathNet.Numerics.Statistics;

namespace Marginalia.Models.Sequences;

/// <summary>A line and some waves, fitted by least squares to each output of one sequence.</summary>
internal sealed class Seasons
{
    private const int Padding = 4;
    private const double FewestCycles = 1.9;
    private const double MostHarmonics = 8.5;
    private const double StrongExcess = 15;

    private readonly Matrix<double> outputs;

    /// <param name="outputs">steps × outputs, with NaN where a value is missing.</param>
    /// <param name="angles">Each wave's turn in one step.</param>
    public Seasons(Matrix<double> outputs, double[] angles)
    {
        (this.outputs, Angles) = (outputs, angles);
        Matrix<double> terms = Small.Of(Steps, 2 + (2 * angles.Length), Term);
        Weights = Small.Zeros(outputs.Columns, terms.Columns);
        Residuals = Small.Zeros(Steps, outputs.Columns);
        for (int output = 0; output < outputs.Columns; output++)
        {
            int[] seen = [.. Enumerable.Range(0, Steps).Where(step => !double.IsNaN(outputs[step, output]))];
            Matrix<double> causes = seen.Length == Steps ? terms : terms.Pick(seen, Small.Range(0, terms.Columns));
            Matrix<double> scatter =
                Small.Product(causes.Transposed, causes).Add(Small.Identity(terms.Columns), 1e-6 * (1 + Steps));
            double[] across = new double[terms.Columns];
            Small.AddProduct(across, causes.Transposed, Array.ConvertAll(seen, step => outputs[step, output]));
            Small.AddProduct(Weights[output], Cholesky.Of(scatter).Inverse(), across);
            Array.ForEach(
                seen, step => Residuals[step, output] = outputs[step, output] - Small.Dot(terms[step], Weights[output]));
        }
    }

    public double[] Angles { get; }

    /// <summary>outputs × terms: the middle level, the rise over the whole sequence, and each wave's cosine and sine.</summary>
    public Matrix<double> Weights { get; }

    /// <summary>steps × outputs, with zero where a value is missing.</summary>
    public Matrix<double> Residuals { get; }

    public int Steps => outputs.Rows;

    /// <summary>
    /// Adds waves one by one, while the residuals' spectrum has a peak that stands out from its surroundings. Gives them all, and
    /// also the strong ones alone, since a few false waves would cost more than the true ones gain.
    /// </summary>
    public static IEnumerable<Seasons> Find(Matrix<double> outputs, int mostWaves)
    {
        var found = new Seasons(outputs, []);
        List<double> strong = [];
        while (found.Angles.Length < Math.Min(mostWaves, outputs.Rows / 8) && found.NextPeak() is var (angle, excess))
        {
            found = new Seasons(outputs, [.. found.Angles, angle]);
            strong.AddRange(excess > StrongExcess ? [angle] : []);
        }

        return strong.Count > 0 && strong.Count < found.Angles.Length ? [found, new(outputs, [.. strong])] : [found];
    }

    public double Noise(int output) => Enumerable.Range(0, Steps).Average(step => Math.Pow(Residuals[step, output], 2)) + 1e-8;

    /// <summary>The waves' part of an output at a step.</summary>
    public double WavesAt(int step, int output) =>
        Enumerable.Range(2, 2 * Angles.Length).Sum(term => Weights[output, term] * Term(step, term));

    private double Term(int step, int term) => term switch
    {
        0 => 1,
        1 => (step - (Steps / 2.0)) / Steps,
        _ => term % 2 == 0 ? Math.Cos(Angles[(term / 2) - 1] * step) : Math.Sin(Angles[(term / 2) - 1] * step),
    };

    private (double Angle, double Excess)? NextPeak()
    {
        int length = (int)BitOperations.RoundUpToPowerOf2((uint)(Padding * Steps));
        double[] ratios = new double[(length / 2) + 1];
        for (int output = 0; output < outputs.Columns; output++)
        {
            AddRatios(output, length, ratios);
        }

        // Under noise a ratio is a sum of exponentials, and the largest of n is about log n. A harmonic is looked for in one
        // place.
        double resolution = 2 * Math.PI / Steps;
        double AngleAt(double bin) => 2 * Math.PI * bin / length;
        bool IsHarmonic(double angle) => Angles.Any(known =>
            angle / known is > 1 and < MostHarmonics && Math.Abs(angle - (known * Math.Round(angle / known))) < resolution / 3);

        // A wave that slowly changes has side peaks, which are no waves of their own.
        bool IsApart(double angle, double known) =>
            Math.Abs(angle - known) > Math.Max(1.5 * resolution, IsHarmonic(angle) ? 0.02 * known : 0.15 * known);
        double Excess(int bin)
        {
            double odds = IsHarmonic(AngleAt(bin)) ? 4 : Math.Log(Steps) + 3;
            return ratios[bin] - (outputs.Columns - 1) - Math.Sqrt(2 * odds * (outputs.Columns - 1)) - odds;
        }

        int peak = Enumerable.Range(1, length / 2)
            .Where(bin => ratios[bin] >= Math.Max(ratios[bin - 1], ratios[Math.Min(bin + 1, length / 2)]))
            .Where(bin => AngleAt(bin) >= FewestCycles * resolution && Excess(bin) > 0)
            .Where(bin => Angles.All(known => IsApart(AngleAt(bin), known)))
            .OrderByDescending(bin => ratios[bin]).FirstOrDefault();
        if (peak == 0 || Math.PI - AngleAt(peak) < resolution / 2)
        {
            return peak == 0 ? null : (Math.PI, Excess(peak));
        }

        // The top of the parabola through three bins.
        (double left, double middle, double right) = (ratios[peak - 1], ratios[peak], ratios[peak + 1]);
        return (AngleAt(peak + ((right - left) / (2 * ((2 * middle) - left - right + 1e-100)))), Excess(peak));
    }

    /// <summary>Adds an output's periodogram over its local level, after its first autocorrelation has been taken out.</summary>
    private void AddRatios(int output, int length, double[] ratios)
    {
        double[] series = [.. Enumerable.Range(0, Steps).Select(step => Residuals[step, output])];
        double memory =
            Math.Max(0, Small.Dot(series.AsSpan(1), series.AsSpan(0, Steps - 1)) / (Small.Dot(series, series) + 1e-100));
        var spectrum = new Complex[length];
        for (int step = 1; step < Steps; step++)
        {
            spectrum[step] = series[step] - (memory * series[step - 1]);
        }

        Fourier.Forward(spectrum, FourierOptions.NoScaling);
        double[] powers = [.. spectrum.Take(ratios.Length).Select(value => value.Magnitude * value.Magnitude)];
        int band = Math.Min(ratios.Length, 40 * length / Steps);
        for (int first = 0; first < ratios.Length; first += band / 4)
        {
            int from = Math.Clamp(first - (3 * band / 8), 0, ratios.Length - band);
            double level = (ArrayStatistics.MedianInplace(powers[from..(from + band)]) / Math.Log(2)) + (1e-10 * Steps);
            for (int bin = first; bin < Math.Min(ratios.Length, first + (band / 4)); bin++)
            {
                ratios[bin] += powers[bin] / level;
            }
        }
    }
}
