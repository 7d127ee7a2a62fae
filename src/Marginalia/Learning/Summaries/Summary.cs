using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning.Summaries;

/// <summary>
/// All that a global step needs to know about some items' assignments. Summaries add up, so the same one serves a
/// batch, the whole data and a running average.
/// </summary>
internal sealed class Summary
{
    // Items, Local, RestAllocation and SharedAllocation.
    private readonly double[] scalars = new double[4];

    public Summary(int components, int features, bool hasPairs = false)
    {
        Pairs = hasPairs ? Matrix.Zeros<double>(components, components) : default;
        Table = Matrix.Zeros<double>(components, features);
        Counts = new double[components];
        Allocation = new double[components];
    }

    /// <summary>components × features: each component's statistics.</summary>
    public Matrix<double> Table { get; }

    /// <summary>The items or tokens in each component.</summary>
    public double[] Counts { get; }

    /// <summary>A second statistic of each component, for an allocation model that has one.</summary>
    public double[] Allocation { get; }

    /// <summary>components × components: how often each follows each in a chain. Empty for other models.</summary>
    public Matrix<double> Pairs { get; }

    public int Components => Counts.Length;

    public ref double Items => ref scalars[0];

    /// <summary>The part of the bound that no global parameter enters, such as the assignments' entropy.</summary>
    public ref double Local => ref scalars[1];

    /// <summary><see cref="Allocation"/> for all components past the last.</summary>
    public ref double RestAllocation => ref scalars[2];

    /// <summary>What is to be subtracted from each <see cref="Allocation"/>.</summary>
    public ref double SharedAllocation => ref scalars[3];

    /// <summary>The components from the largest down.</summary>
    public int[] BySize => [.. Enumerable.Range(0, Components).OrderByDescending(component => Counts[component])];

    public static Summary Read(ModelFile file, string name, int features)
    {
        Matrix<double> sizes = file.Table<double>($"{name}.sizes", 2, null, "2 × (components + 4)");
        int components = Math.Max(0, sizes.Columns - 4);
        var summary = new Summary(components, features, file.Tables.ContainsKey($"{name}.pairs"));
        if (!summary.Pairs.IsEmpty)
        {
            file.Table<double>($"{name}.pairs", components, components, "components × components").CopyTo(summary.Pairs);
        }

        if (summary.Table.Rows * (long)features > 0)
        {
            file.Table<double>($"{name}.table", components, features, "components × features").CopyTo(summary.Table);
        }

        sizes[0][..components].CopyTo(summary.Counts);
        sizes[1][..components].CopyTo(summary.Allocation);
        sizes[0][components..].CopyTo(summary.scalars);
        return summary;
    }

    /// <summary>The statistics of two components as one.</summary>
    public static double[] Sum(ReadOnlySpan<double> first, ReadOnlySpan<double> second)
    {
        double[] sum = new double[first.Length];
        TensorPrimitives.Add(first, second, sum);
        return sum;
    }

    public void Write(ModelFile file, string name)
    {
        file.Add($"{name}.sizes", Matrix.OfRows([[.. Counts, .. scalars], [.. Allocation, 0, 0, 0, 0]]));
        if (!Table.IsEmpty)
        {
            file.Add($"{name}.table", Table);
        }

        if (!Pairs.IsEmpty)
        {
            file.Add($"{name}.pairs", Pairs);
        }
    }

    /// <summary>this ← keep · this + weight · other, which may have fewer components.</summary>
    public Summary Blend(double keep, Summary other, double weight)
    {
        static void Mix(Span<double> own, double keep, ReadOnlySpan<double> added, double weight)
        {
            if (keep != 1)
            {
                TensorPrimitives.Multiply(own, keep, own);
            }

            TensorPrimitives.MultiplyAdd(added, weight, own[..added.Length], own[..added.Length]);
        }

        Workers.ForRows(Components, Table.Columns, (own: Table, keep, added: other.Table, weight), static (job, row) =>
            Mix(job.own[row], job.keep, row < job.added.Rows ? job.added[row] : [], job.weight));
        for (int row = 0; row < Pairs.Rows; row++)
        {
            Mix(Pairs[row], keep, row < other.Pairs.Rows ? other.Pairs[row] : [], weight);
        }

        Mix(Counts, keep, other.Counts, weight);
        Mix(Allocation, keep, other.Allocation, weight);
        Mix(scalars, keep, other.scalars, weight);
        return this;
    }

    public Summary Add(Summary other, double weight = 1) => Blend(1, other, weight);

    /// <summary>Turns each process's summary of its own items into that of all of them.</summary>
    public void SumAcross(Processes processes)
    {
        if (processes.IsAlone)
        {
            return;
        }

        double[] sizes = [.. Counts, .. Allocation, .. scalars];
        processes.Sum<double>(sizes);
        processes.Sum(Table);
        processes.Sum(Pairs);
        sizes.AsSpan(0, Components).CopyTo(Counts);
        sizes.AsSpan(Components, Components).CopyTo(Allocation);
        sizes.AsSpan(2 * Components).CopyTo(scalars);
    }

    public Summary Scaled(double factor) => Empty().Add(this, factor);

    public Summary Empty() => new(Components, Table.Columns, !Pairs.IsEmpty);

    public void Clear()
    {
        Table.Clear();
        Pairs.Clear();
        Array.Clear(Counts);
        Array.Clear(Allocation);
        Array.Clear(scalars);
    }

    /// <summary>Some of the components, in the given order, with this one's scalars.</summary>
    public Summary Select(IEnumerable<int> components) =>
        Assemble([.. components.Select(component => (this, component))], Table.Columns);

    /// <summary>
    /// A chain's components under new numbers. Those given the same number merge, and those given -1 are left out.
    /// </summary>
    public Summary Renumber(int[] places, int components)
    {
        var result = new Summary(components, Table.Columns, hasPairs: true);
        scalars.CopyTo(result.scalars, 0);
        int[] kept = [.. Enumerable.Range(0, Components).Where(component => places[component] >= 0)];
        foreach (int from in kept)
        {
            result.Absorb(places[from], this, from);
            result.Allocation[places[from]] += Allocation[from];
            Array.ForEach(kept, to => result.Pairs[places[from], places[to]] += Pairs[from, to]);
        }

        return result;
    }

    /// <summary>Components of any summaries, with this one's scalars. With no features it holds only their sizes.</summary>
    public Summary Assemble(IReadOnlyList<(Summary From, int Component)> parts, int features)
    {
        var result = new Summary(parts.Count, features);
        scalars.CopyTo(result.scalars, 0);
        for (int place = 0; place < parts.Count; place++)
        {
            (Summary from, int component) = parts[place];
            from.Table[component][..features].CopyTo(result.Table[place]);
            result.Counts[place] = from.Counts[component];
            result.Allocation[place] = from.Allocation[component];
        }

        return result;
    }

    /// <summary>Adds a share of a component of any summary to one of these, without its allocation statistic.</summary>
    public void Absorb(int into, Summary from, int component, double share = 1)
    {
        TensorPrimitives.MultiplyAdd(from.Table[component], share, Table[into], Table[into]);
        Counts[into] += share * from.Counts[component];
    }
}
