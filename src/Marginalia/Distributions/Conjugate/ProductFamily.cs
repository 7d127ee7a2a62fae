namespace Marginalia.Distributions.Conjugate;

/// <summary>Independent columns, each with a conjugate family of its own. Their features stand end to end.</summary>
internal sealed class ProductFamily : Family
{
    private readonly (Family Family, Range Features)[] parts;

    /// <param name="columns">A family of one column for each.</param>
    public ProductFamily(IEnumerable<Family> columns)
        : base(isPoint: false)
    {
        int features = 0;
        parts = [.. columns.Select(family => (family, features..(features += family.Features)))];
        Features = features;
    }

    public override int Features { get; }

    public override double FreeParameters => parts.Sum(part => part.Family.FreeParameters);

    public override Posterior Fit(double[] statistics) =>
        new Component([.. parts.Select(part => (part.Family.Fit(statistics[part.Features]), part.Features))]);

    public override void Describe(ReadOnlySpan<double> values, Span<double> features)
    {
        for (int column = 0; column < parts.Length; column++)
        {
            parts[column].Family.Describe(values.Slice(column, 1), features[parts[column].Features]);
        }
    }

    public override Func<int, double> DivergenceFrom(FeatureBatch items, int seed)
    {
        Func<int, double>[] each = [.. parts.Select(part => part.Family.DivergenceFrom(Narrow(items, part.Features), seed))];
        return item => each.Sum(divergence => divergence(item));
    }

    private static FeatureBatch Narrow(FeatureBatch items, Range features) =>
        items with { Dense = items.Dense.SliceColumns(features.Start.Value, features.End.Value - features.Start.Value) };

    private sealed class Component((Posterior Posterior, Range Features)[] parts) : Posterior
    {
        public override double LogEvidence => parts.Sum(part => part.Posterior.LogEvidence);

        public override IEnumerable<(string Table, double[] Row)> Parameters =>
            parts.SelectMany(part => part.Posterior.Parameters)
            .GroupBy(row => row.Table, (table, rows) => (table, rows.SelectMany(row => row.Row).ToArray()));

        public override void Weigh(Span<double> weights)
        {
            foreach ((Posterior posterior, Range features) in parts)
            {
                posterior.Weigh(weights[features]);
            }
        }

        public override void WeighDraw(Random random, Span<double> weights)
        {
            foreach ((Posterior posterior, Range features) in parts)
            {
                posterior.WeighDraw(random, weights[features]);
            }
        }

        public override double LogPredictive(FeatureBatch items, int item) =>
            parts.Sum(part => part.Posterior.LogPredictive(Narrow(items, part.Features), item));
    }
}
