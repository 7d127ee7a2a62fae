using Marginalia.Numerics;

namespace Marginalia.Benchmarks.Recovery;

/// <summary>The settings of one data set of the recovery suite, drawn from its kind and its seed.</summary>
internal sealed record RecoveryCase(string Kind, int Seed)
{
    public static readonly string[] Kinds = ["hmm", "hsmm", "hdp-hmm", "mixture", "dp-mixture", "mfa", "lds"];

    /// <summary>The states, clusters or hidden dimensions.</summary>
    public int Size { get; init; } = 2;

    public int Columns { get; init; } = 1;

    public int Rows { get; init; } = 1000;

    public EmissionKind Family { get; init; } = EmissionKind.Gaussian;

    /// <summary>The distance between the nearest means, in deviations.</summary>
    public double Separation { get; init; } = 3;

    /// <summary>The mean steps in a state.</summary>
    public double Stay { get; init; } = 10;

    /// <summary>Whether the columns' units range from a thousandth to ten thousand.</summary>
    public bool IsScaled { get; init; }

    /// <summary>Whether values are rounded to between a half and a whole deviation.</summary>
    public bool IsRounded { get; init; }

    /// <summary>Whether one cell in twenty is missing.</summary>
    public bool HasGaps { get; init; }

    /// <summary>Whether one row in two hundred has a wild value.</summary>
    public bool HasOutliers { get; init; }

    /// <summary>For an lds, the steps in its season, or zero.</summary>
    public int Period { get; init; }

    public bool HasTrend { get; init; }

    public bool IsChain => Kind.Contains("hmm", StringComparison.Ordinal) || Kind == "hsmm";

    public Random NewRandom(string purpose) => new(new RandomStream(Seed).Fork(Kind).Fork(purpose).Next(int.MaxValue));

    /// <summary>
    /// Seeds that end in 00 or 50 are large: a million rows where the kind is quick, and fewer elsewhere.
    /// </summary>
    public static RecoveryCase Draw(string kind, int seed)
    {
        var drawn = new RecoveryCase(kind, seed);
        Random random = drawn.NewRandom("settings");
        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
        double Between(double least, double most) => least * Math.Pow(most / least, random.NextDouble());

        bool isLarge = seed % 50 == 0;
        int size = isLarge ? Pick(2, 3, 4) : Pick(1, 2, 2, 3, 3, 4, 4, 5, 6, 8, 10, 12);
        EmissionKind family = !drawn.IsChain || random.NextDouble() < 0.7
            ? EmissionKind.Gaussian
            : Pick(EmissionKind.Categorical, EmissionKind.Categorical, EmissionKind.Poisson, EmissionKind.Bernoulli);
        int columns = family == EmissionKind.Categorical ? 1
            : kind == "mfa" ? isLarge ? 4 : Pick(4, 6, 10, 10, 20, 50)
            : isLarge ? Pick(1, 2)
            : Pick(1, 1, 1, 2, 2, 3, 5, 10, 20, 50);
        double rows = !isLarge ? Between(100, kind is "hsmm" or "lds" or "mfa" ? 3000 : 30_000 / Math.Sqrt(columns))
            : kind is "hmm" or "mixture" or "dp-mixture" ? 1e6
            : kind is "hdp-hmm" ? 1e5
            : 1e4;

        // A point estimate of a covariance needs more rows than columns, and a Bayesian one does not.
        rows = Math.Max(rows, size * (kind is "dp-mixture" or "hdp-hmm" ? 20 : Math.Max(25, 4 * columns)));
        double stay = Math.Max(2, Math.Min(Between(2, kind == "hsmm" ? 40 : 5000), rows / (5 * size)));
        bool isGaussian = family == EmissionKind.Gaussian;
        return drawn with
        {
            Size = kind == "lds" ? Pick(1, 1, 2, 3, 4, 6) : size,
            Columns = columns,
            Rows = (int)rows,
            Family = family,
            Separation = drawn.IsChain ? Math.Max(3 / Math.Sqrt(stay), Pick(0.3, 0.5, 1, 2, 3, 5, 8)) : Pick(2, 3, 4, 6, 8, 15),
            Stay = stay,
            IsScaled = isGaussian && random.NextDouble() < 0.5,
            IsRounded = isGaussian && random.NextDouble() < 0.15,
            HasGaps = random.NextDouble() < 0.15 && !isLarge,
            HasOutliers = isGaussian && random.NextDouble() < 0.1,
            Period = kind == "lds" && columns <= 5 ? Pick(0, 4, 7, 12, 12, rows > 200 ? 24 : 7, rows > 400 ? 52 : 12) : 0,
            HasTrend = kind == "lds" && columns <= 5 && random.NextDouble() < 0.5,
        };
    }

    public override string ToString()
    {
        string?[] parts =
        [
            $"{Kind} {Seed}: size {Size}", $"{Rows} x {Columns}", Family == EmissionKind.Gaussian ? null : $"{Family}",
            Kind == "lds" ? null : $"{Separation:0.#} apart", IsChain ? $"stay {Stay:0}" : null, IsScaled ? "scaled" : null,
            IsRounded ? "rounded" : null, HasGaps ? "gaps" : null, HasOutliers ? "outliers" : null,
            Period > 0 ? $"period {Period}" : null, HasTrend ? "trend" : null,
        ];
        return string.Join(", ", parts.OfType<string>());
    }
}
