using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Marginalia.Benchmarks.Recovery;

/// <summary>A known chain or mixture, and data drawn from it.</summary>
internal sealed class KnownComponents
{
    public const int Symbols = 6;
    private const int MostPaths = 200;

    private readonly RecoveryCase settings;
    private readonly Random random;

    // For each component: its means, or its chances of each symbol; and its columns × factors loadings and noise deviations.
    private readonly double[][] means;
    private readonly Matrix<double>[] loadings;
    private readonly double[][] noises;

    public KnownComponents(RecoveryCase settings)
    {
        this.settings = settings;
        random = settings.NewRandom("truth");
        bool isFactored = settings.Kind == "mfa";
        means = [.. Places(settings.Family == EmissionKind.Categorical ? Symbols - 1 : settings.Columns).Select(MeansAt)];
        double spread = isFactored ? 1.5 : settings.IsChain && settings.Columns > 30 ? 0 : 1 / Math.Sqrt(settings.Columns + 2);
        loadings = Each(_ => Matrix<double>.Build.Dense(
            settings.Columns, isFactored ? random.Next(1, Math.Min(4, settings.Columns / 2)) : 1, (_, _) => Gauss() * spread));
        noises = Each(_ => Enumerable.Range(0, settings.Columns).Select(_ => isFactored ? 1 : Uniform(0.6, 1.2)).ToArray());
        Weights = Normalised(Each(_ => settings.IsChain ? 1 : Uniform(1, 3)));
        Stays = Each(_ => Math.Max(1.5, settings.Stay * Uniform(0.7, 1.3)));
        Transition = Each(MovesFrom);

        // EM from the truth is no yardstick if a component has too few rows for its covariance, and collapses.
        bool IsSound(List<int> path) => settings.Kind is "hdp-hmm" or "dp-mixture"
            || Each(component => path.Count(component.Equals)).Min() >= Math.Max(5, 1.5 * settings.Columns);
        Rows = [.. (Enumerable.Range(0, MostPaths).Select(_ => Path()).FirstOrDefault(IsSound) ?? Path()).Select(Emit)];
        Blemishes.Apply(settings, Rows);
    }

    public double[] Weights { get; }

    public double[] Stays { get; }

    public double[][] Transition { get; }

    public double[][] Rows { get; }

    /// <summary>The free parameters of the factor analysers.</summary>
    public double FactorParameters =>
        settings.Columns - 1 + loadings.Sum(one => FactorParametersOf(settings.Columns, one.ColumnCount));

    public static double FactorParametersOf(int columns, int factors) =>
        1 + columns + (factors * (columns - ((factors - 1) / 2.0)));

    /// <summary>The emissions' tables, as a model file of the given family names them.</summary>
    public Dictionary<string, double[][]> Tables(EmissionKind family)
    {
        double[] units = Blemishes.Units(settings);
        double[][] centres = Each(place => means[place].Zip(units, (mean, unit) => mean * unit).ToArray());
        Matrix<double>[] covariances = Each(place =>
            (loadings[place].TransposeAndMultiply(loadings[place]) + Matrix<double>.Build.DenseOfDiagonalArray(noises[place])
                .PointwisePower(2))
                .MapIndexed((i, j, value) => value * (units[i] * units[j])));
        return family switch
        {
            EmissionKind.Categorical => new() { ["emission"] = means },
            EmissionKind.Poisson => new() { ["rates"] = means },
            EmissionKind.Bernoulli => new() { ["probabilities"] = means },
            EmissionKind.Gaussian =>
                new() { ["means"] = centres, ["covariances"] = Each(place => covariances[place].ToRowMajorArray()) },
            _ => new() { ["means"] = centres, ["variances"] = Each(place => covariances[place].Diagonal().ToArray()) },
        };
    }

    private static double[] Normalised(double[] weights) => Array.ConvertAll(weights, weight => weight / weights.Sum());

    private T[] Each<T>(Func<int, T> make) => [.. Enumerable.Range(0, settings.Size).Select(make)];

    private double Gauss() => Normal.Sample(random, 0, 1);

    private double Uniform(double least, double most) => ContinuousUniform.Sample(random, least, most);

    /// <summary>Points around zero, of which no two are nearer than the separation.</summary>
    private List<Vector<double>> Places(int dimensions)
    {
        List<Vector<double>> places = [];
        for (double radius = 0.3 / Math.Sqrt(dimensions); places.Count < settings.Size; radius *= 1.02)
        {
            Vector<double> place = Vector<double>.Build.Dense(dimensions, _ => Gauss() * radius * settings.Separation);
            if (places.All(other => (other - place).L2Norm() >= settings.Separation))
            {
                places.Add(place);
            }
        }

        return places;
    }

    // Each family is placed on the scale on which its noise has a deviation of about one.
    private double[] MeansAt(Vector<double> place) => settings.Family switch
    {
        EmissionKind.Categorical =>
            Normalised([.. place.Append(-place.Sum() / 2).Select(value => Math.Exp(Math.Clamp(2 * value, -8, 8)))]),
        EmissionKind.Poisson => [.. place.Select(value => Math.Pow(2 + (value / 2), 2) + 0.05)],
        EmissionKind.Bernoulli => [.. place.Select(value => 0.01 + (0.98 / (1 + Math.Exp(2 * value))))],
        _ => [.. place],
    };

    private double[] MovesFrom(int from)
    {
        double[] others = settings.Size == 1 ? [1] : Normalised(Each(to => to == from ? 0 : Uniform(0.1, 1)));
        double leaving = settings.Kind == "hsmm" || settings.Size == 1 ? 1 : 1 / Stays[from];
        return Each(to => (leaving * others[to]) + (to == from ? 1 - leaving : 0));
    }

    private List<int> Path()
    {
        List<int> path = [];
        for (int state = Categorical.Sample(random, Weights); path.Count < settings.Rows;)
        {
            path.AddRange(
                Enumerable.Repeat(state, settings.Kind == "hsmm" ? Math.Clamp(Poisson.Sample(random, Stays[state]), 1, 60) : 1));
            state = Categorical.Sample(random, settings.IsChain ? Transition[state] : Weights);
        }

        return path;
    }

    private double[] Emit(int component)
    {
        double[] own = means[component];
        Vector<double> shared = loadings[component] * Vector<double>.Build.Dense(loadings[component].ColumnCount, _ => Gauss());
        return settings.Family switch
        {
            EmissionKind.Categorical => [Categorical.Sample(random, own)],
            EmissionKind.Poisson => [.. own.Select(rate => (double)Poisson.Sample(random, rate))],
            EmissionKind.Bernoulli => [.. own.Select(chance => random.NextDouble() < chance ? 1.0 : 0)],
            _ => [.. own.Select((mean, column) => mean + shared[column] + (noises[component][column] * Gauss()))],
        };
    }
}
