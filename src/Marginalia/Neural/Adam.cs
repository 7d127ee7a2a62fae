using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>Adam's constants. With a weight decay it is AdamW (Loshchilov and Hutter 2019).</summary>
/// <param name="MeanDecay">β₁.</param>
/// <param name="SquareDecay">β₂.</param>
/// <param name="Clip">The largest norm of the whole gradient; a longer one is scaled down.</param>
/// <param name="WeightDecay">Each step shrinks every matrix, but no bias, by this times the learning rate.</param>
internal readonly record struct AdamSettings(double MeanDecay, double SquareDecay, double Clip, double WeightDecay = 0);

/// <summary>Adam (Kingma and Ba 2015), ascending: the gradients are those of a log-likelihood.</summary>
internal sealed class Adam
{
    private const double Epsilon = 1e-8;
    private const int ElementsPerPiece = 1 << 15;
    private readonly AdamSettings settings;
    private readonly List<(string Name, Matrix<float> Values)> state = [];
    private readonly List<Piece> pieces = [];
    private readonly double[] squaredNorms;

    public Adam(ParameterSet parameters, AdamSettings settings)
    {
        this.settings = settings;
        foreach ((string name, Tensor tensor) in parameters.All)
        {
            Matrix<float> mean = Matrix.Zeros<float>(tensor.Rows, tensor.Columns);
            Matrix<float> square = Matrix.Zeros<float>(tensor.Rows, tensor.Columns);
            state.AddRange((name, tensor.Value), ($"{name}.mean", mean), ($"{name}.square", square));
            int height = Math.Max(1, ElementsPerPiece / tensor.Columns);
            for (int row = 0; row < tensor.Rows; row += height)
            {
                pieces.Add(new Piece(tensor, mean, square, row, Math.Min(tensor.Rows, row + height)));
            }
        }

        squaredNorms = new double[pieces.Count];
    }

    /// <summary>The parameters and their moments: all that a checkpoint needs.</summary>
    public IReadOnlyList<(string Name, Matrix<float> Values)> State => state;

    /// <summary>Updates the parameters that have a gradient. False, with nothing changed, if one is not finite.</summary>
    /// <param name="step">How many updates came before, for the bias correction.</param>
    /// <param name="rate">The learning rate.</param>
    /// <param name="gradientScale">What to multiply gradients by, such as one over the batch's size.</param>
    public bool Step(long step, double rate, double gradientScale)
    {
        double norm = gradientScale * GradientNorm();
        if (!double.IsFinite(norm))
        {
            return false;
        }

        double meanCorrection = 1 - Math.Pow(settings.MeanDecay, step + 1);
        double rootCorrection = Math.Sqrt(1 - Math.Pow(settings.SquareDecay, step + 1));
        var update = new AdamStep<float>(
            GradientScale: (float)(gradientScale * Math.Min(1, settings.Clip / (norm + 1e-6))),
            MeanDecay: (float)settings.MeanDecay,
            SquareDecay: (float)settings.SquareDecay,
            Rate: (float)(rate * rootCorrection / meanCorrection),
            Epsilon: (float)(Epsilon * rootCorrection),
            Shrink: (float)(1 - (rate * settings.WeightDecay)));
        Workers.ForRows(pieces.Count, ElementsPerPiece / 4, (pieces, update), static (job, index) =>
            job.pieces[index].Update(job.update));
        return true;
    }

    private double GradientNorm()
    {
        Workers.ForRows(pieces.Count, ElementsPerPiece / 4, this, static (adam, index) =>
            adam.squaredNorms[index] = adam.pieces[index].SquaredNorm());
        double sum = 0;
        foreach (double part in squaredNorms)
        {
            sum += part;
        }

        return Math.Sqrt(sum);
    }

    private sealed record Piece(Tensor Tensor, Matrix<float> Mean, Matrix<float> Square, int First, int End)
    {
        public double SquaredNorm()
        {
            double sum = 0;
            for (int row = First; Tensor.HasGradient && row < End; row++)
            {
                sum += Kernels<float>.Best.Dot(Tensor.Gradient[row], Tensor.Gradient[row]);
            }

            return sum;
        }

        public void Update(AdamStep<float> step)
        {
            step = Tensor.Rows == 1 ? step with { Shrink = 1 } : step;
            for (int row = First; Tensor.HasGradient && row < End; row++)
            {
                Kernels<float>.Best.Adam(in step, Tensor.Gradient[row], Mean[row], Square[row], Tensor.Value[row]);
            }
        }
    }
}
