using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Dependencies;

/// <summary>The probabilities or counts of a DMV over T tags. A child does not depend on the valence.</summary>
/// <param name="Root">1 × T.</param>
/// <param name="Decision">4T × 2, with row group · T + head.</param>
/// <param name="Child">2T × T, with row side · T + head.</param>
internal sealed record DmvTables(Matrix<double> Root, Matrix<double> Decision, Matrix<double> Child)
{
    /// <summary>What stands in for a prior where there is none, so that new sentences stay possible.</summary>
    public const double LeastCount = 1e-9;

    public int Tags => Root.Columns;

    public Matrix<double>[] All => [Root, Decision, Child];

    public static DmvTables Zeros(int tags) =>
        new(Matrix.Zeros<double>(1, tags), Matrix.Zeros<double>(Rules.Groups * tags, 2), Matrix.Zeros<double>(2 * tags, tags));

    public static DmvTables Read(ModelFile file, int tags) => new(
        file.Distributions<double>("root", 1, tags, "tags"),
        file.Distributions<double>("decision", Rules.Groups * tags, 2, "4 · tags × 2"),
        file.Distributions<double>("child", 2 * tags, tags, "2 · tags × tags"));

    public static DmvTables ReadCounts(ModelFile state, int tags) => new(
        state.Within("root", 1, tags, "tags", least: 0),
        state.Within("decision", Rules.Groups * tags, 2, "4 · tags × 2", least: 0),
        state.Within("child", 2 * tags, tags, "2 · tags × tags", least: 0));

    public void Write(ModelFile file)
    {
        file.Add("root", Root[0].ToArray());
        file.Add("decision", Decision);
        file.Add("child", Child);
    }

    /// <summary>A view in which both valences share their rows of children, which ties their counts.</summary>
    public RuleFactor<double> AsFactor() => new(new Rules<double>(
        Root,
        [.. Enumerable.Range(0, Rules.Groups).Select(group => Decision.SliceRows(group * Tags, Tags))],
        [.. Enumerable.Range(0, Rules.Groups).Select(group => Child.SliceRows(group / 2 * Tags, Tags))]));

    /// <summary>The mean of the posterior that these counts give under a symmetric Dirichlet prior.</summary>
    public DmvTables Means(double prior)
    {
        DmvTables means = Zeros(Tags);
        WriteMeans(prior, Enumerable.Range(0, Tags), means);
        return means;
    }

    /// <summary>The same for the root and some heads only.</summary>
    public void WriteMeans(double prior, IEnumerable<int> heads, DmvTables means)
    {
        Mean(Root[0], prior, means.Root[0]);
        foreach (int head in heads)
        {
            for (int row = head; row < Decision.Rows; row += Tags)
            {
                Mean(Decision[row], prior, means.Decision[row]);
            }

            Mean(Child[head], prior, means.Child[head]);
            Mean(Child[Tags + head], prior, means.Child[Tags + head]);
        }
    }

    // Taking a sentence's counts out again can leave a rounding error below zero.
    private static void Mean(ReadOnlySpan<double> counts, double prior, Span<double> means)
    {
        double total = 0;
        for (int outcome = 0; outcome < counts.Length; outcome++)
        {
            means[outcome] = Math.Max(0, counts[outcome]) + prior;
            total += means[outcome];
        }

        foreach (ref double mean in means)
        {
            mean /= total;
        }
    }
}
