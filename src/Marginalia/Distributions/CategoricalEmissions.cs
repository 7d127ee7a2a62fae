using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>A distribution over words for each state. The prior is a pseudo-count for each word.</summary>
/// <param name="byWord">words × states.</param>
internal sealed class CategoricalEmissions(Matrix<double> byWord) : Emissions(byWord.Columns)
{
    private readonly Lazy<Matrix<double>> byState = new(() => Matrix.Copy(byWord.Transposed));

    /// <summary>words × states.</summary>
    public Matrix<double> ByWord => byWord;

    public override int Columns => 0;

    public override double FreeParameters => Counts.FreeParameters(byWord, States);

    public override (int Rows, int Columns) StatisticsShape => (byWord.Rows, States);

    public static CategoricalEmissions Read(ModelFile file, int states, int words) =>
        new(Matrix.Copy(file.Distributions<double>("emission", states, words, "states × words").Transposed));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void ScaledDensities(Steps steps, Matrix<double> result, Span<double> shifts)
    {
        shifts.Clear();
        ReadOnlySpan<int> indices = steps.Indices.Span;
        for (int row = 0; row < indices.Length; row++)
        {
            int word = steps.Data.Symbols[indices[row]];
            Span<double> densities = result[row];
            densities[States..].Clear();
            if (word == Observations.None)
            {
                densities[..States].Fill(1);
            }
            else
            {
                byWord[word].CopyTo(densities);
            }
        }
    }

    public override double AddPrior(Observations data, double strength, Matrix<double> statistics) =>
        Counts.AddPrior(byWord, strength, statistics);

    public override Emissions Estimate(Matrix<double> statistics, Observations data)
    {
        Matrix<double> table = Counts.Allowed(byWord, statistics);
        table.NormaliseColumns(new Arena<double>());
        return new CategoricalEmissions(table);
    }

    public override void Write(ModelFile file) => file.Add("emission", byState.Value);

    public override void Draw(int state, Observations data, int step, Random random) =>
        data.Symbols[step] = new RandomStream(random.NextInt64()).NextIndex<double>(byState.Value[state]);

    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        ScaledDensities(steps, result, []);
        for (int row = 0; row < steps.Count; row++)
        {
            TensorPrimitives.Log(result[row], result[row]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        ReadOnlySpan<int> indices = steps.Indices.Span;
        for (int row = 0; row < indices.Length; row++)
        {
            if (steps.Data.Symbols[indices[row]] is not Observations.None and int word)
            {
                TensorPrimitives.Add(statistics[word], weights[row], statistics[word]);
            }
        }
    }
}
