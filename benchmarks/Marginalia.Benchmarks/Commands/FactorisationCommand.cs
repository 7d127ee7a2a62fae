using System.CommandLine;
using Marginalia.Neural;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Benchmarks.Commands;

/// <summary>
/// Table 1 of Sicking et al. (2020): how well softmax(U Z) and the row-normalised |U Z| fit a random transition matrix.
/// </summary>
internal static class FactorisationCommand
{
    private const int Matrices = 10;
    private const int Steps = 4000;
    private const double Concentration = 0.1;

    public static Command Create()
    {
        var command = new Command("factorisation", "The softmax factorisation of a densehmm, beside a linear one.");
        command.SetAction(_ =>
        {
            Console.WriteLine("| States | Length | Linear | Softmax |\n|---|---|---|---|");
            foreach (
                (int states, int dim) in new[] { (3, 1), (3, 2), (3, 3), (5, 1), (5, 3), (5, 5), (10, 1), (10, 5), (10, 10) })
            {
                Console.WriteLine(
                    $"| {states} | {dim} | {MedianError(states, dim, false):0.000} | {MedianError(states, dim, true):0.000} |");
            }
        });
        return command;
    }

    private static double MedianError(int states, int dim, bool softmax) =>
        Enumerable.Range(0, Matrices).Select(seed => Fit(states, dim, softmax, seed)).Order().Skip((Matrices / 2) - 1).Take(2)
            .Average();

    /// <summary>The Frobenius error after Adam, relative to the matrix's own norm.</summary>
    private static double Fit(int states, int dim, bool softmax, int seed)
    {
        var random = new Random(seed);
        double[][] target =
            [.. Enumerable.Range(0, states).Select(_ => Dirichlet.Sample(random, [.. Enumerable.Repeat(Concentration, states)]))];
        var parameters = new ParameterSet(new RandomStream(seed));
        (Tensor u, Tensor z) = (parameters.Normal("u", states, dim), parameters.Normal("z", dim, states));
        var adam = new Adam(parameters, new AdamSettings(0.9, 0.999, Clip: double.MaxValue));
        var tape = new Tape();
        double squares = 0;
        for (int step = 0; step < Steps; step++)
        {
            tape.Reset();
            parameters.ForgetGradients();
            Tensor product = tape.Product(u, z);
            Matrix<float> gradient = tape.Gradient(product);
            squares = Enumerable.Range(0, states)
                .Sum(row => Compare(product.Value[row].ToArray(), target[row], softmax, gradient[row]));
            tape.Backward();
            adam.Step(step, 0.05 * (1 - ((double)step / Steps)), 1);
        }

        return Math.Sqrt(squares / target.Sum(row => row.Sum(share => share * share)));
    }

    /// <summary>One row's squared error, and the direction that lowers it.</summary>
    private static double Compare(float[] products, double[] target, bool softmax, Span<float> gradient)
    {
        float peak = products.Max();
        double[] weights = [.. products.Select(value => softmax ? Math.Exp(value - peak) : Math.Abs(value))];
        double total = weights.Sum();
        double[] errors = [.. target.Zip(weights, (wanted, weight) => wanted - (weight / total))];
        double mean = errors.Zip(weights, (error, weight) => error * weight / total).Sum();
        for (int column = 0; column < gradient.Length; column++)
        {
            gradient[column] =
                (float)((errors[column] - mean) / total * (softmax ? weights[column] : Math.Sign(products[column])));
        }

        return errors.Sum(error => error * error);
    }
}
