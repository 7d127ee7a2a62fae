using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A blocked HMM's tables. The transition is softmax(Leaving · Enteringᵀ), by rows.</summary>
/// <param name="Start">1 × states.</param>
/// <param name="Leaving">states × dim.</param>
/// <param name="Entering">states × dim.</param>
/// <param name="Emission">words × k: the word's probability under each of its states.</param>
/// <param name="Blocks">Each word's states.</param>
internal sealed record BlockHmmTables(
    Matrix<float> Start, Matrix<float> Leaving, Matrix<float> Entering, Matrix<float> Emission, StateBlocks Blocks)
{
    // With larger logits, single precision would leave their differences meaningless.
    private const float LongestVector = 300;

    public static BlockHmmTables Read(ModelFile file, int words)
    {
        Matrix<float> start = file.Distributions<float>("start", 1, null, "one entry a state");
        Matrix<float> leaving = Vectors(file, "leaving", start.Columns, null);
        Matrix<float> entering = Vectors(file, "entering", start.Columns, leaving.Columns);
        Matrix<float> emission = file.Table<float>("emission", words, null, "words × states of a word");
        var blocks = StateBlocks.Read(file, start.Columns, words, emission.Columns);
        double[] sums = new double[blocks.States];
        for (int word = 0; word < words; word++)
        {
            for (int place = 0; place < emission.Columns; place++)
            {
                sums[blocks.StatesOf(word)[place]] += emission[word, place] >= 0 ? emission[word, place] : double.NaN;
            }
        }

        int wrong = Array.FindIndex(sums, sum => !(Math.Abs(sum - 1) <= ModelFile.RowTolerance));
        return wrong < 0
            ? new BlockHmmTables(start, leaving, entering, emission, blocks)
            : throw file.Error(
                Invariant(
                    $"The entries of 'emission' for state {wrong} are no distribution. They must be at least 0 and sum to 1."),
                file.Tables["emission"].Lines?[0]);
    }

    /// <summary>A state's probability of each of <see cref="StateBlocks.WordsOf"/>.</summary>
    public float[] EmissionOf(int state) =>
        Array.ConvertAll(Blocks.WordsOf(state).ToArray(), word => Emission[word, Blocks.StatesOf(word).IndexOf(state)]);

    private static Matrix<float> Vectors(ModelFile file, string name, int states, int? dim)
    {
        Matrix<float> vectors = file.Table<float>(name, states, dim, "states × dim");
        for (int row = 0; row < states; row++)
        {
            if (!(TensorPrimitives.Norm(vectors[row]) <= LongestVector))
            {
                string problem =
                    Invariant($"Row {row} of '{name}' (counting from 0) is no vector of length up to {LongestVector}. ");
                throw file.Error(
                    problem + "Give smaller numbers, or train with a lower --learning-rate.", file.Tables[name].Lines?[row]);
            }
        }

        return vectors;
    }
}
