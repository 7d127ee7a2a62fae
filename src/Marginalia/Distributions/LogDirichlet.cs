using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions;

/// <summary>The Dirichlet distribution, over the logarithms of its probabilities so that tiny ones survive.</summary>
internal static class LogDirichlet
{
    // Keeps the shape of a gamma distribution positive.
    private const double LeastShape = 1e-100;

    /// <summary>log B(shapes).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Normaliser(ReadOnlySpan<double> shapes)
    {
        (double log, double total) = (0, 0);
        foreach (double shape in shapes)
        {
            log += Gammas.Log(shape);
            total += shape;
        }

        return log - Gammas.Log(total);
    }

    /// <summary>The log density of the probabilities themselves.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Density(ReadOnlySpan<double> logs, ReadOnlySpan<double> shapes)
    {
        double log = -Normaliser(shapes);
        for (int place = 0; place < logs.Length; place++)
        {
            log += (shapes[place] - 1) * logs[place];
        }

        return log;
    }

    /// <summary>Writes the logarithms of a draw, which may take the place of the shapes.</summary>
    public static void Draw(ReadOnlySpan<double> shapes, Random random, Span<double> logs)
    {
        for (int place = 0; place < logs.Length; place++)
        {
            logs[place] = Gammas.LogDraw(Math.Max(LeastShape, shapes[place]), random);
        }

        TensorPrimitives.Subtract(logs, LogSpace.Sum(logs), logs);
    }

    /// <summary>The drawn probabilities themselves, in place of the shapes.</summary>
    public static double[] DrawShares(double[] shapes, Random random)
    {
        Draw(shapes, random, shapes);
        Kernels<double>.Best.ExpRelative(shapes);
        TensorPrimitives.Divide(shapes, TensorPrimitives.Sum<double>(shapes), shapes);
        return shapes;
    }
}
