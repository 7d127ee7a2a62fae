using Marginalia.Tests.Cli;
using Marginalia.Tests.Models.Sequences;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Distributions;

/// <summary>Gamma, von Mises and Student's t columns, and a family for each column.</summary>
public sealed class ColumnFamilyTests : IDisposable
{
    private const double NaN = double.NaN;

    private const string Emissions = """
        "columns": ["step", "turn", "gain", "depth", "calls", "wet", "ground"],
        "column_families": ["gamma", "von-mises", "student-t", "gaussian", "poisson", "bernoulli", [1, 2, 5]],
        "gamma_means": [[0.5], [4]], "gamma_deviations": [[0.6], [1.5]], "zero_masses": [[0.2], [0.02]],
        "directions": [[3], [0.2]], "concentrations": [[1.5], [6]],
        "locations": [[0], [2]], "scales": [[1], [0.5]], "degrees": [[3], [5]],
        "means": [[10], [8]], "variances": [[4], [1]], "rates": [[1], [3]], "probabilities": [[0.2], [0.7]],
        "category_probabilities": [[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]]
        """;

    private static readonly Dictionary<string, EmissionKind> Families = new()
    {
        ["1"] = EmissionKind.Gamma,
        ["2"] = EmissionKind.VonMises,
        ["3"] = EmissionKind.StudentT,
        ["5"] = EmissionKind.Poisson,
        ["6"] = EmissionKind.Bernoulli,
        ["7"] = EmissionKind.Categorical,
    };

    private readonly TestFiles files = new();

    private Hmm Truth => field ??= Model.Load<Hmm>(files.Write(
        "truth.json", $$"""{"kind": "hmm", "start": [0.4, 0.6], "transition": [[0.9, 0.1], [0.2, 0.8]], {{Emissions}} }"""));

    public void Dispose() => files.Dispose();

    [Fact]
    public void ChainsAndMixturesHaveTheLikelihoodThatIsWrittenOut()
    {
        double[][] rows = Draw(40, gaps: 0.15);
        Assert.Contains(rows, row => row[0] == 0);
        double[] forward = [0.4, 0.6];
        double[] joint = [];
        foreach (double[] row in rows)
        {
            joint = [forward[0] * Density(0, row), forward[1] * Density(1, row)];
            forward = [(0.9 * joint[0]) + (0.2 * joint[1]), (0.1 * joint[0]) + (0.8 * joint[1])];
        }

        Close.Equal(Math.Log(joint.Sum()), Truth.Score(SequenceData.FromRows(rows)).LogLikelihood, 1e-11);
        var mixture =
            Model.Load<Mixture>(files.Write("mix.json", $$"""{"kind": "mixture", "weights": [0.4, 0.6], {{Emissions}} }"""));
        Close.Equal(
            rows.Sum(row => Math.Log((0.4 * Density(0, row)) + (0.6 * Density(1, row)))),
            mixture.Score(Dataset.FromRows(rows)).LogLikelihood,
            1e-11);
    }

    [Theory]
    [InlineData("hmm")]
    [InlineData("hsmm")]
    [InlineData("mixture")]
    public void TrainingRisesToTheTrueParameters(string kind)
    {
        double[][] rows = Draw(3000, gaps: 0.05);
        string path = files.PathOf("model");
        SequenceData steps = SequenceData.FromRows(rows);
        Model model = kind switch
        {
            "hmm" => Hmm.Train(steps, new() { EmissionByColumn = Families, States = 2, Restarts = 1, OutputPath = path }).Model,
            "hsmm" => Hsmm.Train(
                steps, new() { EmissionByColumn = Families, States = 2, Restarts = 1, MaxDuration = 3, OutputPath = path }).Model,
            _ => Mixture.Train(
                Dataset.FromRows(rows), new() { EmissionByColumn = Families, Components = 2, Restarts = 1, OutputPath = path })
                    .Model,
        };
        ChainTrainingTests.AssertNeverFalls(model);
        Model loaded = Model.Load(path);
        double[][] Table(string name) => (loaded as ChainModel)?.Table(name) ?? ((Mixture)loaded).Table(name);
        bool isSwapped = Table("gamma_means")[0][0] > 2;
        foreach (string name in Truth.TableNames.Except(["start", "transition"]))
        {
            Close.Equal(
                Truth.Table(name), isSwapped ? [.. Table(name).Reverse()] : Table(name), name == "degrees" ? 0.35 : 0.12, 0.07);
        }

        if (loaded is Mixture fitted)
        {
            // The objective of EM, with its hidden variables, is the likelihood at convergence.
            double last = (double)model.File.Properties["history"]!.AsArray()[^1]!["objective"]!;
            Close.Equal(fitted.Score(Dataset.FromRows(rows)).LogLikelihood / rows.Length, last, 1e-6);
        }
    }

    [Theory]
    [InlineData(EmissionKind.Gamma, 0)]
    [InlineData(EmissionKind.VonMises, 1)]
    [InlineData(EmissionKind.StudentT, 2)]
    public void NoSmallChangeImprovesAFit(EmissionKind kind, int column)
    {
        SequenceData data = SequenceData.FromSeries([.. Draw(300, gaps: 0.05).Select(row => row[column])]);
        Hmm model = Hmm.Train(data, new() { Emission = kind, States = 1, Steps = 500, Tolerance = 0 }).Model;
        double best = model.Score(data).LogLikelihood;
        string[] names = [.. model.TableNames.Except(["start", "transition", "occupancy"])];
        foreach ((string changed, double factor) in names.SelectMany(name => new[] { (name, 0.999), (name, 1.001) }))
        {
            Dictionary<string, double[][]> tables = names.ToDictionary(name => name, model.Table);
            tables[changed][0][0] *= factor;
            Assert.True(Hmm.Create([1], [[1]], tables).Score(data).LogLikelihood < best, changed);
        }
    }

    [Fact]
    public void PredictionsAgreeWithDraws()
    {
        SequenceData drawn = Truth.Sample(20_000, new SampleOptions { MaxLength = 1 });
        double[][] rows = [.. Enumerable.Range(0, drawn.Count).Select(item => drawn.Values(item)[0])];
        ChainFilter filter = Truth.CreateFilter();
        double[] means = filter.PredictMean();
        Close.Equal(Math.Atan2(rows.Sum(row => Math.Sin(row[1])), rows.Sum(row => Math.Cos(row[1]))), means[1], 0, 0.03);
        Assert.Equal(5, means[6]);
        Array.ForEach(rows, row => row[1] = means[1] + Math.IEEERemainder(row[1] - means[1], 2 * Math.PI));
        foreach (int column in (int[])[0, 1, 3, 4, 5])
        {
            Close.Equal(
                rows.Average(row => Math.Pow(row[column] - means[column], 2)), filter.PredictColumns()[column].Variance, 0.05);
        }

        foreach (double chance in (double[])[0.05, 0.3, 0.9])
        {
            foreach ((int column, double quantile) in filter.PredictQuantile(chance).Index())
            {
                Assert.InRange(rows.Count(row => row[column] <= quantile), (chance - 0.012) * rows.Length, rows.Length);
                Assert.InRange(rows.Count(row => row[column] < quantile), 0, (chance + 0.012) * rows.Length);
            }
        }

        Assert.Equal(0, filter.PredictQuantile(0.05)[0]);
    }

    [Fact]
    public void DegreesAreRefusedAsRadiansAndHaveAFamilyOfTheirOwn()
    {
        double[] angles = [.. Draw(200, gaps: 0).Select(row => row[1])];
        (SequenceData radians, SequenceData degrees) =
            (SequenceData.FromSeries(angles), SequenceData.FromSeries(Array.ConvertAll(angles, double.RadiansToDegrees)));
        var options = new HmmOptions { Emission = EmissionKind.VonMises, States = 1 };
        Assert.Contains("von-mises-degrees", Assert.Throws<InputException>(() => Hmm.Train(degrees, options)).Message);
        Close.Equal(
            Hmm.Train(radians, options).Model.Score(radians).LogLikelihood + (200 * Math.Log(Math.PI / 180)),
            Hmm.Train(degrees, options with { Emission = EmissionKind.VonMisesDegrees }).Model.Score(degrees).LogLikelihood,
            1e-9);
    }

    [Theory]
    [InlineData(EmissionKind.Gamma)]
    [InlineData(EmissionKind.VonMises)]
    [InlineData(EmissionKind.StudentT)]
    public void RepeatedValuesMeetTheFloor(EmissionKind kind)
    {
        SequenceData data =
            SequenceData.FromSeries([.. Enumerable.Range(0, 300).Select(step => step < 150 ? 0.5 : 2 + (step % 4 / 2.0))]);
        Hmm model = Hmm.Train(data, new() { Emission = kind, States = 2, Restarts = 1, Steps = 40 }).Model;
        ChainTrainingTests.AssertNeverFalls(model);
        Assert.Single(model.Emissions.Collapsed([0.0625], [1.5]));
        Assert.InRange(model.Score(data).LogLikelihood / 300, -1.5, -Math.Log(0.5));
    }

    [Theory]
    [InlineData("hmm --method cvi --states 2")]
    [InlineData("hdp-hmm")]
    [InlineData("dp-mixture")]
    public void BayesianMethodsTakeConjugateColumnsAndRefuseTheRest(string run)
    {
        string data = files.Write("rows.csv", string.Join('\n', Draw(400, gaps: 0)
            .Select(row => string.Join(',', row.Select(value => FormattableString.Invariant($"{value}"))))
            .Prepend("step,turn,gain,depth,calls,wet,ground")));
        string[] train = ["train", .. run.Split(' '), data, "--out", files.PathOf("model"), "--epochs", "20", "--emission"];
        Assert.Contains("conjugate prior", ToolRun.Of([.. train, "step=gamma,calls=poisson"]).Error);
        ToolRun.Json([.. train, "depth=gaussian,calls=poisson,wet=bernoulli,ground=categorical"]);
        Model model = Model.Load(files.PathOf("model"));
        double[][] chances =
            (model as ChainModel)?.Table("category_probabilities") ?? ((DpMixture)model).Table("category_probabilities");
        Close.Equal(0.7, chances.Take(2).Max(row => row[0]), 0, 0.15);
        Assert.InRange(
            ToolRun.Json(["score", files.PathOf("model"), data]).GetProperty("log_likelihood").GetDouble() / 400, -5.7, -4.5);
    }

    [Theory]
    [InlineData("hmm")]
    [InlineData("mixture")]
    public void WordsAreCategoriesBesideNumbers(string kind)
    {
        static string Line(double[] row, bool hasWords) =>
            FormattableString.Invariant($"{row[0]},{(!hasWords ? row[6] : row[6] == 1 ? "moor" : row[6] == 2 ? "wood" : "fen")}");
        double[][] rows = Draw(200, gaps: 0);
        string Table(string name, IEnumerable<double[]> some, bool hasWords) =>
            files.Write(name, string.Join('\n', some.Select(row => Line(row, hasWords)).Prepend("step,ground").Append("1,NA")));
        double Score(bool hasWords)
        {
            string model = files.PathOf(hasWords ? "words" : "numbers");
            ToolRun.Json(
                "train", kind, Table("train.csv", rows, hasWords), "--emission", "step=gamma,ground=categorical", "--out", model,
                kind == "hmm" ? "--states" : "--components", "2");

            // A later file meets the words in another order.
            string later = Table("later.csv", rows.OrderBy(row => row[6] == rows[0][6]), hasWords);
            return ToolRun.Json("score", model, later).GetProperty("log_likelihood").GetDouble();
        }

        Close.Equal(Score(hasWords: false), Score(hasWords: true), 1e-3);
        Assert.Contains(",wood", ToolRun.Of("sample", files.PathOf("words"), "--count", "40").Output);
        Assert.Contains("ground=categorical (", ToolRun.Of("info", files.PathOf("words")).Output);
        Assert.Equal(0, ToolRun.Of("report", files.PathOf("words"), "--out", files.PathOf("page.html")).Status);
        string unknown = files.Write("new.csv", "step,ground\n1,moor\n2,sand\n");
        Assert.Contains("new.csv:3: 'sand' is not a known category", ToolRun.Of("score", files.PathOf("words"), unknown).Error);

        var reading =
            new ReadOptions { Categories = new Dictionary<string, IReadOnlyList<string>> { ["ground"] = ["sand", "moor"] } };
        Assert.Equal([[1.0, 2], [2, 1]], SequenceData.Read(unknown, reading).Values(0));
    }

    [Fact]
    public void ColumnsWithoutAHeaderGoByTheirNumbersInTheFile()
    {
        string data = files.Write(
            "bare.csv", string.Join('\n', Draw(50, gaps: 0).Select(row => FormattableString.Invariant($"7,{row[1]},{row[0]}"))));
        ToolRun.Json("train", "hmm", data, "--sequence-column", "1", "--emission", "gamma,2=von-mises", "--states", "1", "--out",
            files.PathOf("model"));
        Assert.Contains("=von-mises, ", ToolRun.Of("info", files.PathOf("model")).Output);
    }

    [Fact]
    public void AMisspeltTableIsAnError()
    {
        Dictionary<string, double[][]> tables = new() { ["Means"] = [[0]], ["Variances"] = [[1]] };
        Assert.Contains("Means", Assert.Throws<InputException>(() => Hmm.Create([1], [[1]], tables)).Message);
        string path = files.Write("slip.json", """{"kind": "hmm", "start": [1], "transition": [[1]], "Mean": [[0]]}""");
        Assert.Contains("Did you mean 'means'?", Assert.Throws<InputException>(() => Model.Load(path)).Message);
    }

    [Fact]
    public void RowsAndSeriesHaveNamesOfTheirOwn()
    {
        double[][] arrays = [[1, 2, 3], [4, 5, 6]];
        Assert.Equal(arrays, SequenceData.FromRows(arrays).Values(0));
        Assert.Equal([[4.0], [5], [6]], SequenceData.FromSeries(arrays).Values(1));
        Assert.Throws<InputException>(() => SequenceData.FromSeries(arrays).WithColumns("a", "b"));
    }

    private static double Density(int state, double[] row)
    {
        double Pick(double first, double second) => state == 0 ? first : second;
        (double mean, double deviation, double zero, double kappa) =
            (Pick(0.5, 4), Pick(0.6, 1.5), Pick(0.2, 0.02), Pick(1.5, 6));
        Func<double, double>[] densities =
        [
            x => x == 0 ? zero : (1 - zero) * Gamma.PDF(Math.Pow(mean / deviation, 2), mean / deviation / deviation, x),
            x => Math.Exp(kappa * Math.Cos(x - Pick(3, 0.2)))
                / Integrate.GaussLegendre(angle => Math.Exp(kappa * Math.Cos(angle)), -Math.PI, Math.PI, 64),
            x => StudentT.PDF(Pick(0, 2), Pick(1, 0.5), Pick(3, 5), x),
            x => Normal.PDF(Pick(10, 8), Pick(2, 1), x),
            x => Poisson.PMF(Pick(1, 3), (int)x),
            x => Bernoulli.PMF(Pick(0.2, 0.7), (int)x),
            x => x == 1 ? Pick(0.7, 0.1) : x == 2 ? Pick(0.2, 0.3) : Pick(0.1, 0.6),
        ];
        return row.Zip(densities, (value, density) => value is NaN ? 1 : density(value))
            .Aggregate((product, next) => product * next);
    }

    private double[][] Draw(int steps, double gaps) =>
        Ascent.WithGaps(Truth.Sample(1, new SampleOptions { MaxLength = steps }).Values(0), gaps, new Random(1));
}
