using System.Globalization;
using Marginalia.Storage;

namespace Marginalia.Benchmarks.Recovery;

/// <summary>Runs the defaults of a chain or a mixture on one case, and judges them.</summary>
internal sealed class ComponentRecovery
{
    private static readonly string[] Alphabet = [.. Enumerable.Range(0, KnownComponents.Symbols).Select(Spell)];

    private readonly RecoveryCase settings;
    private readonly KnownComponents known;
    private readonly SequenceData sequences;
    private readonly EmissionKind family;

    public ComponentRecovery(RecoveryCase settings)
    {
        this.settings = settings;
        known = new KnownComponents(settings);
        Rows = settings.IsChain ? known.Rows : [.. known.Rows.Where(row => !row.All(double.IsNaN))];
        family = settings is { Family: EmissionKind.Gaussian, IsChain: true, Columns: > 30 }
            ? EmissionKind.DiagonalGaussian
            : settings.Family;

        // A mixture is a chain whose sequences have one step.
        sequences = family == EmissionKind.Categorical
            ? SequenceData.FromCorpus(
                Corpus.FromWords([Rows.Select(row => double.IsNaN(row[0]) ? "?" : Spell((int)row[0]))]), "?")
            : SequenceData.FromValues(settings.IsChain ? [Rows] : Array.ConvertAll(Rows, row => new[] { row }));
        Truth = FromTruth();
    }

    public double[][] Rows { get; }

    public Fit Truth { get; }

    public Verdict Run(bool isSizeGiven)
    {
        int? size = isSizeGiven ? settings.Size : null;
        Dataset? items = settings.IsChain ? null : Dataset.FromRows(Rows);
        TimeSpan began = Environment.CpuUsage.TotalTime;

        // The family is named, because whole numbers may be counts or measurements.
        Model model = settings.Kind switch
        {
            "hmm" => Hmm.Train(sequences, new() { States = size, Emission = family, Threads = 1 }).Model,
            "hsmm" => Hsmm.Train(sequences, new() { States = size, Emission = family, Threads = 1 }).Model,
            "hdp-hmm" => HdpHmm.Train(sequences, new() { Emission = family, Threads = 1 }).Model,
            "mixture" => Mixture.Train(items!, new() { Components = size, Threads = 1 }).Model,
            "dp-mixture" => DpMixture.Train(items!, new() { Threads = 1 }).Model,
            _ => Mfa.Train(items!, new() { Threads = 1 }).Model,
        };
        double seconds = (Environment.CpuUsage.TotalTime - began).TotalSeconds;
        Fit found = model switch
        {
            HdpHmm chain => Refitted(chain),
            DpMixture mixture => Refitted(AsChain(mixture)),
            MarkovModel chain => FitOf(chain.States, chain.Score(sequences)),
            MixtureModel mixture => FitOf(mixture.Components, AsChain(mixture).Score(sequences)),
            _ => FitOf((Mfa)model, items!),
        };
        return new(settings, isSizeGiven, found, Truth, seconds);
    }

    private static string Spell(int symbol) => "s" + symbol.ToString(CultureInfo.InvariantCulture);

    private static Hmm AsChain(MixtureModel mixture)
    {
        double[] weights = mixture.Table("weights")[0];
        string spread = mixture.Emission == ClusterFamily.Gaussian ? "covariances" : "variances";
        Dictionary<string, double[][]> tables = new() { ["means"] = mixture.Table("means"), [spread] = mixture.Table(spread) };
        return Hmm.Create(weights, Array.ConvertAll(weights, _ => weights), tables);
    }

    /// <summary>
    /// A posterior's mean is shrunk, so the size that it found is judged by the likelihood that EM reaches from it.
    /// </summary>
    private Fit Refitted(MarkovModel found) => found.States >= settings.Size
        ? FitOf(found.States, found.Score(sequences))
        : FitOf(found.States, Hmm.Train(sequences, new() { Initial = found, Steps = 30, Threads = 1 }).Model.Score(sequences));

    private Fit FitOf(Mfa model, Dataset items) => new(
        model.Components,
        model.Score(items).LogLikelihood,
        settings.Columns - 1 + model.Dimensions.Sum(factors => KnownComponents.FactorParametersOf(settings.Columns, factors)));

    private Fit FitOf(int size, Score score)
    {
        double each = family switch
        {
            EmissionKind.Categorical => KnownComponents.Symbols - 1,
            EmissionKind.Gaussian => settings.Columns * (settings.Columns + 3) / 2,
            EmissionKind.DiagonalGaussian => 2 * settings.Columns,
            _ => settings.Columns,
        };
        double parameters =
            (size * (each + (settings.Kind == "hsmm" ? 1 : 0))) + ((size - 1) * (settings.IsChain ? size + 1 : 1));
        return new(size, score.LogLikelihood, parameters);
    }

    private Fit FromTruth()
    {
        MarkovModel start =
            Hmm.Create(
                known.Weights, known.Transition, known.Tables(family), family == EmissionKind.Categorical ? Alphabet : null);
        if (settings.Kind == "mfa")
        {
            // Maximum likelihood gains half a nat for each parameter over the truth itself.
            return new(
                settings.Size, start.Score(sequences).LogLikelihood + (known.FactorParameters / 2), known.FactorParameters);
        }

        MarkovModel fitted = settings.Kind == "hsmm"
            ? Hsmm.Train(sequences, new() { Initial = WithStays(start), Threads = 1 }).Model
            : Hmm.Train(sequences, new() { Initial = start, Threads = 1 }).Model;
        return FitOf(settings.Size, fitted.Score(sequences));
    }

    private Hsmm WithStays(MarkovModel plain)
    {
        ModelFile file = plain.File;
        file.Add("duration_rates", known.Stays);
        file.Properties["max_duration"] = 60;
        return new Hsmm(file, null);
    }
}
