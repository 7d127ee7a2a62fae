using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The sizes of a system, and where a step's row z keeps each part: the earlier state, the state, the outputs, and what is
/// given, which is the inputs, the earlier outputs if they are fed back, and a one.
/// </summary>
/// <param name="States">k.</param>
/// <param name="OutputColumns">The data's columns that are modelled.</param>
/// <param name="InputColumns">Those that drive it.</param>
/// <param name="Feedback">Whether each step's outputs are inputs of the next.</param>
internal sealed record LdsShape(int States, int[] OutputColumns, int[] InputColumns, bool Feedback)
{
    public int Outputs => OutputColumns.Length;

    public int Width => Outputs + InputColumns.Length;

    public int Given => InputColumns.Length + (Feedback ? Outputs : 0) + 1;

    public int Size => FirstGiven + Given;

    public int FirstOutput => 2 * States;

    /// <summary>
    /// The numbers that a change of the state's basis leaves free: C, what it does not absorb of A, B and D, and the noise.
    /// </summary>
    public double FreeParameters =>
        (States * Outputs) + Math.Min(States * (States + 1) / 2, States * Outputs) + (States * (Given - 1))
            + (Outputs * (Given + 1));

    public int[] StatePlaces => Small.Range(States, States);

    public int[] OutputPlaces => Small.Range(FirstOutput, Outputs);

    /// <summary>What the state depends on: the columns of [A B].</summary>
    public int[] StateCauses => [.. Small.Range(0, States), .. Small.Range(FirstGiven, Given)];

    /// <summary>What the outputs depend on: the columns of [C D].</summary>
    public int[] OutputCauses => [.. StatePlaces, .. Small.Range(FirstGiven, Given)];

    private int FirstGiven => FirstOutput + Outputs;

    private int FirstFedBack => FirstGiven + InputColumns.Length;

    /// <summary>The memory that smoothing takes, for so many steps with so many missing values in each.</summary>
    public MemoryDemand Demand(IEnumerable<int> missing) => MemoryDemand.Doubles(Size, Size, 40)
        + MemoryDemand.Doubles(1, 1, missing.Sum(count => (4.0 * Size) + (4 * Math.Pow(States + count, 2)) + 40));

    public GaussianChain Chain(Matrix<double> precision, double logScale)
    {
        int CopyOf(int place) => place < FirstOutput ? place - States : Feedback ? place - FirstOutput + FirstFedBack : -1;
        return new(precision, logScale, [.. StatePlaces, .. OutputPlaces], [.. Enumerable.Range(0, FirstGiven).Select(CopyOf)]);
    }

    /// <param name="row">The result.</param>
    /// <param name="values">The step's columns, in standard units.</param>
    /// <param name="before">Those of the step before, or none at the start, where the outputs count as their means.</param>
    public void Fill(Span<double> row, ReadOnlySpan<double> values, ReadOnlySpan<double> before)
    {
        row[..FirstOutput].Fill(double.NaN);
        for (int output = 0; output < Outputs; output++)
        {
            row[FirstOutput + output] = values[OutputColumns[output]];
            if (Feedback)
            {
                row[FirstFedBack + output] = before.IsEmpty ? 0 : before[OutputColumns[output]];
            }
        }

        for (int input = 0; input < InputColumns.Length; input++)
        {
            row[FirstGiven + input] = values[InputColumns[input]];
        }

        row[^1] = 1;
    }

    public Matrix<double> Rows(Matrix<double> sequence)
    {
        Matrix<double> rows = Small.Zeros(sequence.Rows, Size);
        for (int step = 0; step < rows.Rows; step++)
        {
            Fill(rows[step], sequence[step], step == 0 ? [] : sequence[step - 1]);
        }

        return rows;
    }
}
