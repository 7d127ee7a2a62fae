using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>A sequence in standard units, and what the change of units adds to its log density.</summary>
internal sealed record LdsSequence(Matrix<double> Values, double LogJacobian);

/// <summary>All that the global step needs to know about some smoothed sequences.</summary>
/// <param name="Shape">The system's sizes.</param>
/// <param name="Moments">Σ E z zᵀ, over the steps.</param>
/// <param name="Starts">The same for [x 1] before the first step, over the sequences.</param>
/// <param name="Local">The part of the bound that no parameter enters: the entropy, and the change of units.</param>
internal sealed record LdsSums(LdsShape Shape, Matrix<double> Moments, Matrix<double> Starts, double Local)
{
    // Sequences are summed in this many groups, whatever the number of threads.
    public const int Groups = 8;

    public double Steps => Moments[Shape.Size - 1, Shape.Size - 1];

    public double Sequences => Starts[Shape.States, Shape.States];

    /// <summary>The local step.</summary>
    public static LdsSums Of(LdsParameters parameters, LdsSequence[] sequences)
    {
        (LdsShape shape, GaussianChain chain) = (parameters.Shape, parameters.Chain());
        var parts = new LdsSums[Math.Min(Groups, sequences.Length)];
        Workers.For(parts.Length, parts, (all, group) =>
        {
            Matrix<double> moments = Small.Zeros(shape.Size, shape.Size);
            Matrix<double> starts = Small.Zeros(shape.States + 1, shape.States + 1);
            GaussianMessage first = parameters.FirstMessage;
            double local = 0;
            for (int item = group; item < sequences.Length; item += all.Length)
            {
                var smoothed = new SmoothedChain(chain, first, shape.Rows(sequences[item].Values));
                smoothed.AddMomentsTo(moments);
                starts.Slice(0, shape.States, 0, shape.States).Add(smoothed.StartCovariance);
                starts.AddSquare([.. smoothed.Means[0][..shape.States], 1], 1);
                local += smoothed.Entropy + sequences[item].LogJacobian;
            }

            all[group] = new(shape, moments, starts, local);
        });
        return parts.Aggregate((sum, part) => sum.Plus(part));
    }

    public LdsSums Plus(LdsSums other, double weight = 1) => new(
        Shape,
        Moments.Clone().Add(other.Moments, weight),
        Starts.Clone().Add(other.Starts, weight),
        Local + (weight * other.Local));

    /// <summary>The sums of map · x, which may have fewer dimensions. The entropy is right only if the map is square.</summary>
    public LdsSums Transform(Matrix<double> map, double logDeterminant)
    {
        Matrix<double> Padded(int copies, int rest)
        {
            Matrix<double> whole = Small.Zeros((copies * map.Rows) + rest, (copies * map.Columns) + rest);
            for (int copy = 0; copy < copies; copy++)
            {
                whole.Slice(copy * map.Rows, map.Rows, copy * map.Columns, map.Columns).Add(map);
            }

            whole.Slice(copies * map.Rows, rest, copies * map.Columns, rest).Add(Small.Identity(rest));
            return whole;
        }

        return new(
            Shape with { States = map.Rows },
            Small.Sandwich(Padded(2, Shape.Size - Shape.FirstOutput), Moments),
            Small.Sandwich(Padded(1, 1), Starts),
            Local + ((Steps + Sequences) * logDeterminant));
    }
}
