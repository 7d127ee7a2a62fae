using Marginalia.Data;
using Marginalia.Inference.Hierarchies;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Sequences;

public sealed class HhmmTests : IDisposable
{
    private static readonly Dictionary<string, string[]> Lattice = new()
    {
        ["top"] = ["A", "B"],
        ["A"] = ["p", "q"],
        ["B"] = ["q", "r", "p"],
        ["p"] = ["x", "y"],
        ["q"] = ["y", "z", "x"],
        ["r"] = ["z"],
    };

    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(0)]
    [InlineData(0.3)]
    public void TheLatticeAgreesWithTheFlattenedModel(double zeros) => Property.HoldsForSeeds(random =>
    {
        (Hhmm model, HhmmTables tables) = RandomModel(random, zeros);
        SequenceData data = model.Sample(1, new SampleOptions { MaxLength = 25, Seed = random.Next() }).WithLabels(null);
        Close.Equal(model.Flatten().Score(data).LogLikelihood, Inside(model, tables, data, out _), 1e-11);
        Close.Equal(model.Flatten().Score(data).LogLikelihood, model.Score(data).LogLikelihood, 1e-11);
        ChainFilter filter = model.CreateFilter();
        foreach ((string? symbol, double[][] levels) in data.Symbols(0).Zip(model.FilterLevels(data)[0]))
        {
            Close.Equal(model.ByLevel(filter.Observe(symbol)), levels, 0, 1e-11);
        }
    }, count: 6);

    [Fact]
    public void ScalingCarriesALongSequence()
    {
        (Hhmm model, HhmmTables tables) = RandomModel(new Random(1), zeros: 0, words: 400);
        SequenceData data = model.Sample(1, new SampleOptions { MaxLength = 200 }).WithLabels(null);
        Assert.True(model.Score(data).LogLikelihood < -800);
        Close.Equal(model.Flatten().Score(data).LogLikelihood, Inside(model, tables, data, out _), 1e-11);
    }

    [Fact]
    public void EachCountIsItsParameterTimesTheGradient()
    {
        (Hhmm model, HhmmTables tables) = RandomModel(new Random(2), zeros: 0);
        SequenceData data = Tables.Sentences([0, 2, 1, 1, 0, 2, 2]);
        Household[] counts = [.. tables.Households.Select(own => own.End.Length).Select(size =>
            new Household(Matrix.Zeros<double>(1, size), Matrix.Zeros<double>(size, size), new double[size]))];
        Inside(model, tables, data, out HierarchyChart chart);
        double[][] leaves = Tables.ToRows(chart.Outside(counts));
        Close.Equal([.. model.Posteriors(data)[0].Select(step => model.ByLevel(step)[^1])], leaves, 0, 1e-12);

        double Slope(ref double parameter)
        {
            const double Step = 1e-6;
            double old = parameter;
            parameter = old * (1 + Step);
            double above = Inside(model, tables, data, out _);
            parameter = old * (1 - Step);
            double below = Inside(model, tables, data, out _);
            parameter = old;
            return (above - below) / (2 * Step);
        }

        foreach ((Household own, Household count) in tables.Households.Zip(counts))
        {
            for (int i = 0; i < own.End.Length; i++)
            {
                // Raising the chance of ending also lowers that of going on.
                double goingOn = count.Transition[i].ToArray().Sum();
                Close.Equal(count.End[i] - (goingOn * own.End[i] / (1 - own.End[i])), Slope(ref own.End[i]), 0, 1e-7);
                Close.Equal(count.Start[0, i], Slope(ref own.Start[0, i]), 0, 1e-7);
                Close.Equal(count.Transition[i, 0], Slope(ref own.Transition[i, 0]), 0, 1e-7);
            }
        }
    }

    [Theory]
    [InlineData("""{"a": ["b"], "b": ["a"]}""", "nobody's child")]
    [InlineData("""{"top": ["a"], "a": ["b"], "b": ["a"]}""", "cycle")]
    [InlineData("""{"top": ["a", "x"], "a": ["x"]}""", "'x' has no children")]
    [InlineData("""{"top": ["a", "a"]}""", "twice")]
    [InlineData("""{"top": [1, 2]}""", "lists of names")]
    [InlineData("""{"top": ["a" """, "cut off")]
    public void BrokenTopologiesAreNamed(string json, string problem) =>
        Assert.Contains(problem, Assert.Throws<InputException>(() => Topology.Read(files.Write("bad.json", json))).Message);

    private static double Inside(Hhmm model, HhmmTables tables, SequenceData data, out HierarchyChart chart)
    {
        Observations steps = model.Space.Encode(data, 0, []);
        chart = new HierarchyChart(tables.Hierarchy, tables.Households);
        return tables.Inside(chart, HhmmTables.StepsOf(steps, 0));
    }

    private static (Hhmm Model, HhmmTables Tables) RandomModel(Random random, double zeros, int words = 3)
    {
        double[][] Rows(int rows, int columns) =>
            [.. Tables.Distributions(random, rows, columns, zeros).Select(Tables.Normalise)];
        Dictionary<string, object> json = new()
        {
            ["kind"] = "hhmm",
            ["topology"] = Lattice,
            ["vocabulary"] = Tables.Words(words),
            ["emission"] = Rows(3, words),
        };
        foreach ((string parent, string[] children) in Lattice)
        {
            json[$"start:{parent}"] = Rows(1, children.Length)[0];
            json[$"transition:{parent}"] = Rows(children.Length, children.Length);
            json[$"end:{parent}"] = children.Select(_ => random.NextDouble() < zeros ? 0 : random.NextDouble()).ToArray();
        }

        Hhmm model = Tables.Load<Hhmm>(json);
        return (model, HhmmTables.Read(model.File, model.Topology.Hierarchy, model.Space));
    }
}
