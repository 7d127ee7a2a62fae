using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Stretches that collapsed inference leaves out of the counts together, with their own copy of their steps.</summary>
internal sealed class LeftOutGroup
{
    // By default a group is so small a share of the data that leaving it out is like leaving out one sequence.
    private const int FewestGroups = 400;
    private const int MostSteps = 1024;

    private LeftOutGroup(int[] members, Stretches all, StepSource source, EmissionPrior whole)
    {
        Members = members;
        Stretches = Array.ConvertAll(members, member => all[member]);
        Data = source.Load(Stretches, whole.Order);
        (Emissions, int[]? features) = whole.Narrow(Data);
        Rows = [.. features ?? Enumerable.Range(0, whole.Features), whole.Features];
    }

    /// <summary>The stretches' numbers, longest first.</summary>
    public int[] Members { get; }

    /// <summary>Their places in <see cref="Data"/>.</summary>
    public Stretch[] Stretches { get; }

    public Observations Data { get; }

    /// <summary>The prior for the features that occur in the group.</summary>
    public EmissionPrior Emissions { get; }

    /// <summary>For each row of the group's statistics, its row in those of the whole data.</summary>
    public int[] Rows { get; }

    /// <summary>Where its moves and then its statistics start in a table of all groups'.</summary>
    public int FirstRow { get; set; }

    /// <summary>Deals all stretches into groups of similar length, which run through forward-backward as one batch.</summary>
    public static LeftOutGroup[] Deal(Stretches all, int? size, StepSource source, EmissionPrior prior, RandomStream random)
    {
        int[] order = [.. Enumerable.Range(0, all.Count)];
        random.Shuffle<int>(order);
        int mostSteps = Math.Min(MostSteps, all.Steps / FewestGroups);
        List<List<int>> groups = [];
        int steps = 0;
        foreach (int index in order.OrderByDescending(index => all[index].Length))
        {
            if (groups.Count == 0 || (size is null ? steps + all[index].Length > mostSteps : groups[^1].Count == size))
            {
                groups.Add([]);
                steps = 0;
            }

            groups[^1].Add(index);
            steps += all[index].Length;
        }

        return [.. groups.Select(members => new LeftOutGroup([.. members], all, source, prior))];
    }

    /// <summary>Gives each group its place in one table of all their counts, and returns the rows of that table.</summary>
    public static int LayOut(LeftOutGroup[] groups, int states)
    {
        int rows = 0;
        foreach (LeftOutGroup group in groups)
        {
            group.FirstRow = rows;
            rows += states + 1 + group.Rows.Length;
        }

        return rows;
    }

    /// <summary>The group's part of that table. Its moves are those within its stretches.</summary>
    public StateCounts CountsIn(Matrix<double> table) =>
        new(table.SliceRows(FirstRow, table.Columns + 1), table.SliceRows(FirstRow + table.Columns + 1, Rows.Length));
}
