using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>The Dirichlet distribution, over the logarithms of its probabilities so that tiny ones survive.</summary>
internal static class LogDirichlet
{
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

    public static void Draw(ReadOnlySpan<double> shapes, Random random, Span<double> logs)
    {
        double total = double.NegativeInfinity;
        for (int place = 0; place < logs.Length; place++)
        {
            logs[place] = Gammas.LogDraw(shapes[place], random);
            total = LogSpace.Add(total, logs[place]);
        }

        TensorPrimitives.Subtract(logs, total, logs);
    }
}
