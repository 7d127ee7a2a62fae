using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>One of a few categories, each of which is a number in the data. There is a feature for each.</summary>
/// <param name="codes">The categories' numbers, rising.</param>
internal sealed class CategoricalColumn(double[] codes) : ColumnFamily("categorical", [.. codes.Select(_ => Chances)])
{
    public const int MostCategories = 1000;

    public static ParameterTable Chances { get; } = new("category_probabilities", 0, 1);

    public double[] Codes => codes;

    /// <summary>The words that stood for some of the categories in the training file.</summary>
    public IReadOnlyDictionary<string, double> Words { get; init; } = new Dictionary<string, double>();

    /// <summary>How to read the column in a later file, or null if it has only numbers.</summary>
    public CategoryCodes? Coder => Words.Count == 0 ? null : new(Words, codes.Except(Words.Values));

    public override int FreeParameters => codes.Length - 1;

    public override int Features => codes.Length;

    public override string? Refuse(double value) => Array.BinarySearch(codes, value) >= 0
        ? null
        : "a category that the model was trained with: "
            + string.Join(", ", codes.Take(50).Select(code => Invariant($"{Spell(code)}")));

    public override bool Notes(double value) => double.IsFinite(value);

    public override ColumnFamily For(double[] noted) =>
        new CategoricalColumn(noted) { Words = Words.Where(word => noted.Contains(word.Value)).ToDictionary() };

    public override object Spell(double value) => Words.FirstOrDefault(word => word.Value == value).Key ?? (object)value;

    public override Family Conjugate(ColumnScale scale, double? strength) =>
        DirichletFamily.Categorical(codes, Chances.Name, strength ?? 0.5);

    public override double[] Locate(double value, ColumnScale scale) => Array.ConvertAll(codes, code => code == value ? 1.0 : 0);

    public override double[] Broad(ColumnScale scale) => Array.ConvertAll(codes, _ => 1.0 / codes.Length);

    public override void Describe(double value, ColumnScale scale, Span<double> features)
    {
        features[..Features].Clear();
        features[Array.BinarySearch(codes, value)] = 1;
    }

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights) =>
        LogSpace.Of(parameters).CopyTo(weights);

    public override double Weight(ReadOnlySpan<double> statistics) => TensorPrimitives.Sum(statistics);

    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters)
    {
        for (int category = 0; category < parameters.Length; category++)
        {
            parameters[category] = parameters[category] > 0 ? Math.Max(0, statistics[category]) + Emissions.LeastCount : 0;
        }

        TensorPrimitives.Divide(parameters, TensorPrimitives.Sum<double>(parameters), parameters);
    }

    public override double Draw(ReadOnlySpan<double> parameters, Random random) =>
        codes[new RandomStream(random.NextInt64()).NextIndex(parameters)];

    public override Margin MarginOf(double[] parameters) => new(
        codes[TensorPrimitives.IndexOfMax<double>(parameters)],
        double.NaN,
        value => value >= codes[^1] ? 1 : parameters.Where((_, category) => codes[category] <= value).Sum());

    public override Margin MarginOf(double[][] parameters, double[] shares) =>
        MarginOf([.. codes.Select((_, category) => parameters.Zip(shares, (own, share) => share * own[category]).Sum())]);
}
