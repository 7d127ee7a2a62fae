using System.Runtime.CompilerServices;
using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>
/// The missing entries e of a vector whose log density is a quadratic form, c + bᵀe - eᵀPe / 2. Given the others they are
/// normal, with mean P⁻¹b and precision P. That costs the cube of their number, whatever the pattern.
/// </summary>
/// <param name="moments">The layout of the form's weights.</param>
/// <param name="vector">The vector, with zeros in the gaps.</param>
/// <param name="missing">Their places.</param>
/// <param name="logUnits">The logarithm of the volume, in the data's units, of a unit step in each of them.</param>
internal sealed class Gap(Moments moments, double[] vector, int[] missing, double logUnits = 0) : HiddenPart
{
    public int Count => missing.Length;

    /// <summary>The places of the values that are missing, each moved by an offset.</summary>
    public static int[] PlacesIn(ReadOnlySpan<double> values, int offset)
    {
        List<int> places = [];
        for (int place = 0; place < values.Length; place++)
        {
            if (double.IsNaN(values[place]))
            {
                places.Add(offset + place);
            }
        }

        return [.. places];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Conditional Given(ReadOnlySpan<double> weights)
    {
        // P = L Lᵀ is factored a row at a time, and with it come R = L⁻¹ and R b.
        int size = Count;
        double[] root = new double[size * size];
        double[] white = new double[size];
        Span<double> lower = size <= 256 ? stackalloc double[size] : new double[size];
        (double rise, double logVolume) = (0, logUnits + (size * Math.Log(2 * Math.PI) / 2));
        for (int i = 0; i < size; i++)
        {
            double diagonal = -2 * weights[moments[missing[i], missing[i]]];
            double pivot = diagonal;
            for (int j = 0; j < i; j++)
            {
                lower[j] = 0;
                for (int k = 0; k <= j; k++)
                {
                    lower[j] -= root[(j * size) + k] * weights[moments[missing[i], missing[k]]];
                }

                pivot -= lower[j] * lower[j];
            }

            double inverse = root[(i * size) + i] = 1 / Math.Sqrt(Math.Max(pivot, 1e-16 * diagonal));
            double pull = 0;
            for (int other = 0; other < vector.Length; other++)
            {
                pull += weights[moments[missing[i], other]] * vector[other];
            }

            for (int j = 0; j < i; j++)
            {
                pull -= lower[j] * white[j];
                for (int k = 0; k <= j; k++)
                {
                    root[(i * size) + k] -= inverse * lower[j] * root[(j * size) + k];
                }
            }

            white[i] = pull * inverse;
            rise += white[i] * white[i] / 2;
            logVolume += Math.Log(inverse);
        }

        return new(root, white, rise, logVolume);
    }

    /// <summary>c, the form's value with zeros in the gaps.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double AtZeros(ReadOnlySpan<double> weights)
    {
        double sum = 0;
        for (int i = 0; i < vector.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                sum += weights[moments[i, j]] * vector[i] * vector[j];
            }
        }

        return sum;
    }

    public override (double Gain, double Entropy) SumOut(ReadOnlySpan<double> weights)
    {
        Conditional given = Given(weights);
        return (given.Rise + given.LogVolume, given.LogVolume + (Count / 2.0));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddExpected(ReadOnlySpan<double> weights, double share, Span<double> statistics)
    {
        Conditional given = Given(weights);
        double[] means = given.Means();
        for (int i = 0; i < Count; i++)
        {
            for (int other = 0; other < vector.Length; other++)
            {
                statistics[moments[missing[i], other]] += share * means[i] * vector[other];
            }

            for (int j = 0; j <= i; j++)
            {
                statistics[moments[missing[i], missing[j]]] += share * ((means[i] * means[j]) + given.Covariance(i, j));
            }
        }
    }

    public override void Draw(ReadOnlySpan<double> weights, Random random, Span<double> features) =>
        Draw(Given(weights), 1, random, features);

    /// <summary>The same, with the covariance times a factor.</summary>
    public void Draw(Conditional given, double factor, Random random, Span<double> features)
    {
        double[] noisy = [.. given.White.Select(mean => Normal.Sample(random, mean, Math.Sqrt(factor)))];
        double[] filled = [.. vector];
        foreach ((int place, double value) in missing.Zip((given with { White = noisy }).Means()))
        {
            filled[place] = value;
        }

        moments.Describe(filled, features);
    }

    /// <summary>The distribution of the missing entries.</summary>
    /// <param name="Root">R, lower triangular and row by row, with RᵀR their covariance.</param>
    /// <param name="White">R b, so that their mean is Rᵀ times this.</param>
    /// <param name="Rise">How far the form's peak is above c.</param>
    /// <param name="LogVolume">The logarithm of the integral of exp(form - peak).</param>
    internal readonly record struct Conditional(double[] Root, double[] White, double Rise, double LogVolume)
    {
        public double[] Means()
        {
            double[] means = new double[White.Length];
            for (int k = 0; k < means.Length; k++)
            {
                for (int i = 0; i <= k; i++)
                {
                    means[i] += Root[(k * means.Length) + i] * White[k];
                }
            }

            return means;
        }

        /// <summary>vector ← RᵀR · vector, which turns any b into its mean.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void MultiplyByCovariance(Span<double> vector)
        {
            int size = vector.Length;
            for (int i = size - 1; i >= 0; i--)
            {
                double sum = 0;
                for (int k = 0; k <= i; k++)
                {
                    sum += Root[(i * size) + k] * vector[k];
                }

                vector[i] = sum;
            }

            for (int i = 0; i < size; i++)
            {
                double sum = 0;
                for (int k = i; k < size; k++)
                {
                    sum += Root[(k * size) + i] * vector[k];
                }

                vector[i] = sum;
            }
        }

        public double Covariance(int i, int j)
        {
            double sum = 0;
            for (int k = Math.Max(i, j); k < White.Length; k++)
            {
                sum += Root[(k * White.Length) + i] * Root[(k * White.Length) + j];
            }

            return sum;
        }
    }
}
