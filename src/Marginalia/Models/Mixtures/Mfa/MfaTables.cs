using Marginalia.Inference.Gaussian;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>A mixture of analysers as its file holds it, in standard units. A point estimate has no counts or priors.</summary>
internal sealed record MfaTables(
    Analyser[] Analysers, double[] Weights, double[] Noise, ColumnScales Scales, double[] Counts, FactorPriors? Priors)
{
    /// <summary>The mixture of Gaussians at the mean parameters.</summary>
    public FactorPass AtMeans =>
        new(Analysers.Select(analyser => new Analyser(analyser.Mean)), LogSpace.Of<double>(Weights), Noise);

    /// <summary>The mixture under the whole posterior.</summary>
    public FactorPass Expected => Priors is null
        ? AtMeans
        : new(Analysers, Priors.Weights(Counts.Length).ExpectedLogs(Counts), Noise);

    public static MfaTables Read(ModelFile file)
    {
        double[] weights = file.Distributions<double>("weights", 1, null, "one entry a component")[0].ToArray();
        Matrix<double> means = file.Parameters("means", weights.Length, null, "components × columns");
        (int count, int width) = (means.Rows, means.Columns);
        Matrix<double> loadings = file.Parameters("loadings", count * width, null, "(components · columns) × factors");
        int most = loadings.Columns;
        double[] dims = file.Vector("dimensions", count, otherwise: most, least: 0);
        if (dims.Any(dim => dim > most || !double.IsInteger(dim)))
        {
            throw file.Error(Invariant($"'dimensions' does not fit the loadings. Give whole numbers from 0 to {most}."));
        }

        double[] noise = file.Within("noise", 1, width, "one entry a column", 1e-30, PosteriorTables.Largest)[0].ToArray();
        MemoryLimit.Require(
            MemoryDemand.Doubles(most + 1, most + 1, 4.0 * count), "This model", "Use fewer factors.", file.Source);
        Matrix<double>? covariances = file.Tables.ContainsKey("covariances")
            ? file.Parameters("covariances", count * width, (most + 1) * (most + 1), "(components · columns) × (factors + 1)²")
            : null;
        Analyser ReadAnalyser(double size, int place)
        {
            int dim = (int)size;
            Matrix<double> CovarianceOf(int column) =>
                file.RequireCovariance(
                    "covariances", covariances!.Value.Fold((place * width) + column, most + 1).Slice(0, dim + 1, 0, dim + 1));
            return new(
                Small.Of(
                    width,
                    dim + 1,
                    (column, factor) => factor < dim ? loadings[(place * width) + column, factor] : means[place, column]),
                covariances is null ? null : [.. Enumerable.Range(0, width).Select(CovarianceOf)]);
        }

        return new(
            [.. dims.Select(ReadAnalyser)],
            weights,
            noise,
            ColumnScales.Read(file, width),
            covariances is null ? [] : file.Within("counts", 1, count, "one entry a component", 0)[0].ToArray(),
            covariances is null ? null : FactorPriors.Read(file, noise));
    }

    public static void Write(FactorMixture mixture, ModelFile file)
    {
        Analyser[] analysers = mixture.Analysers;
        (int count, int width) = (analysers.Length, analysers[0].Width);
        int most = Math.Max(1, analysers.Max(analyser => analyser.Dim));
        file.Add("weights", mixture.Priors.Weights(count).Means(mixture.Counts));
        file.Add("dimensions", [.. analysers.Select(analyser => (double)analyser.Dim)]);
        file.Add("means", Matrix.Of(count, width, (place, column) => analysers[place].Mean[column, analysers[place].Dim]));
        file.Add("loadings", Matrix.Of(count * width, most, (row, factor) =>
            factor < analysers[row / width].Dim ? analysers[row / width].Mean[row % width, factor] : 0));
        file.Add("noise", mixture.Priors.Noise);
        if (mixture.Priors.Penalty is not null)
        {
            return;
        }

        Matrix<double> covariances = Matrix.Zeros<double>(count * width, (most + 1) * (most + 1));
        for (int row = 0; row < covariances.Rows; row++)
        {
            Matrix<double> own = analysers[row / width].Covariances![row % width];
            covariances.Fold(row, most + 1).Slice(0, own.Rows, 0, own.Rows).Add(own);
        }

        file.Add("covariances", covariances);
        file.Add("counts", mixture.Counts);
        mixture.Priors.Write(file);
    }
}
