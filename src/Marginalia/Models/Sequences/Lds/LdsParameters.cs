using System.Numerics.Tensors;
using Marginalia.Distributions;
using Marginalia.Inference.Gaussian;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A system in standard units: x = A x⁻ + B u + N(0, I), and y = C x + D u + N(0, diag noise).</summary>
/// <param name="Shape">Its sizes.</param>
/// <param name="Dynamics">The mean of [A B].</param>
/// <param name="Readout">The mean of [C D].</param>
/// <param name="Noise">One over each output's mean precision.</param>
/// <param name="Start">The mean of the state before the first step.</param>
/// <param name="StartVariance">Its variance in every direction.</param>
/// <param name="Doubt">The rest of the posterior, or null for a point.</param>
internal sealed record LdsParameters(
    LdsShape Shape,
    Matrix<double> Dynamics,
    Matrix<double> Readout,
    double[] Noise,
    double[] Start,
    double StartVariance,
    LdsDoubt? Doubt = null)
{
    public GaussianMessage FirstMessage => GaussianChain.Start(Shape.StatePlaces, Start, StartVariance);

    public static LdsParameters Read(ModelFile file)
    {
        Matrix<double> emission = file.Parameters("emission", null, null, "outputs × states");
        (int outputs, int states) = (emission.Rows, emission.Columns);
        double[] roles = file.Tables.ContainsKey("is_input")
            ? file.Within("is_input", 1, null, "0 or 1 for each column", 0, 1)[0].ToArray()
            : new double[outputs];
        int[] Columns(bool areInputs) => [.. Enumerable.Range(0, roles.Length).Where(column => roles[column] > 0 == areInputs)];
        var shape =
            new LdsShape(states, Columns(false), Columns(true), file.Vector("feedback", 1, otherwise: 0, least: 0)[0] > 0);
        if (shape.Outputs != outputs)
        {
            throw file.Error("'is_input' does not fit 'emission'. Give it one zero for each row of that.");
        }

        MemoryLimit.Require(shape.Demand([]), "This model", "Use fewer outputs or states.", file.Source);
        int causes = states + shape.Given;
        Matrix<double> WithGiven(Matrix<double> left, string name)
        {
            Matrix<double> right = file.Tables.ContainsKey(name)
                ? file.Parameters(name, left.Rows, shape.Given, "a column for each input and fed-back output, and a constant")
                : Small.Zeros(left.Rows, shape.Given);
            return Small.Of(
                left.Rows, causes, (row, column) => column < states ? left[row, column] : right[row, column - states]);
        }

        Matrix<double> Covariance(string name) =>
            file.RequireCovariance(name, file.Parameters(name, causes, causes, "a row and a column for each cause"));
        return new(
            shape,
            WithGiven(file.Parameters("transition", states, states, "states × states"), "state_inputs"),
            WithGiven(emission, "output_inputs"),
            file.Within("noise", 1, outputs, "one entry an output", 1e-12, PosteriorTables.Largest)[0].ToArray(),
            file.Vector("start", states, otherwise: 0, least: -1e100),
            file.Vector("start_variance", 1, otherwise: 1, least: 1e-12)[0],
            !file.Tables.ContainsKey("noise_shape") ? null : new(
                Covariance("state_covariance"), Covariance("output_covariance"),
                file.Vector("noise_shape", 1, 1, least: 1e-6)[0]));
    }

    public void Write(ModelFile file)
    {
        int states = Shape.States;
        file.Add(
            "is_input", [.. Enumerable.Range(0, Shape.Width).Select(column => Shape.InputColumns.Contains(column) ? 1.0 : 0)]);
        file.Add("feedback", [Shape.Feedback ? 1 : 0]);
        file.Add("transition", Dynamics.SliceColumns(0, states).Clone());
        file.Add("state_inputs", Dynamics.SliceColumns(states, Shape.Given).Clone());
        file.Add("emission", Readout.SliceColumns(0, states).Clone());
        file.Add("output_inputs", Readout.SliceColumns(states, Shape.Given).Clone());
        file.Add("noise", Noise);
        file.Add("start", Start);
        file.Add("start_variance", [StartVariance]);
        if (Doubt is { } doubt)
        {
            file.Add("state_covariance", doubt.Dynamics);
            file.Add("output_covariance", doubt.Readout);
            file.Add("noise_shape", [doubt.NoiseShape]);
            file.Add("significance", Small.Of(Shape.Outputs, Shape.Given, (output, given) =>
                Readout[output, states + given] / Math.Sqrt(Noise[output] * doubt.Readout[states + given, states + given])));
        }
    }

    /// <summary>exp E log p(x, y | x⁻, u), which takes moments such as E AᵀA and not products of means.</summary>
    public GaussianChain Chain()
    {
        (int states, int outputs) = (Shape.States, Shape.Outputs);
        (int[] stateCauses, int[] outputCauses) = (Shape.StateCauses, Shape.OutputCauses);

        // Each row of this times z is one residual, in units of its noise.
        Matrix<double> residuals = Small.Zeros(states + outputs, Shape.Size);
        residuals.AddAt(Small.Range(0, states), stateCauses, Dynamics, -1);
        residuals.AddAt(Small.Range(states, outputs), outputCauses, Readout, -1);
        for (int row = 0; row < residuals.Rows; row++)
        {
            residuals[row, states + row] = 1;
            TensorPrimitives.Divide(
                residuals[row], row < states ? 1 : Math.Sqrt(Noise[row - states]), residuals[row]);
        }

        Matrix<double> precision = Small.Product(residuals.Transposed, residuals);
        double logScale = -((residuals.Rows * Small.LogTwoPi) + Noise.Sum(Math.Log)) / 2;
        if (Doubt is { } doubt)
        {
            precision.AddAt(stateCauses, stateCauses, doubt.Dynamics, states);
            precision.AddAt(outputCauses, outputCauses, doubt.Readout, outputs);
            logScale += outputs * new PrecisionPrior(doubt.NoiseShape, doubt.NoiseShape).MeanLog / 2;
        }

        return Shape.Chain(precision, logScale);
    }
}

/// <param name="Dynamics">The covariance of each row of [A B].</param>
/// <param name="Readout">That of each row of [C D], in units of its output's noise.</param>
/// <param name="NoiseShape">The shape of the Gamma over each output's precision.</param>
internal sealed record LdsDoubt(Matrix<double> Dynamics, Matrix<double> Readout, double NoiseShape);
