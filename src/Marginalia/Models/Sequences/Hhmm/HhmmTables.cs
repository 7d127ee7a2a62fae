using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference.Hierarchies;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A hierarchical HMM's tables: a chain for each parent, and a distribution for each leaf. The root never ends.
/// </summary>
internal sealed record HhmmTables(Hierarchy Hierarchy, Household[] Households, Emissions Emissions)
{
    public static HhmmTables Read(ModelFile file, Hierarchy hierarchy, ObservationSpace space) => new(
        hierarchy,
        [.. hierarchy.Children.Select((children, parent) => new Household(
            file.Distributions<double>($"start:{hierarchy.Names[parent]}", 1, children.Length, "one entry a child"),
            file.Distributions<double>(
                $"transition:{hierarchy.Names[parent]}", children.Length, children.Length, "children × children"),
            parent == 0
                ? new double[children.Length]
                : file.Within($"end:{hierarchy.Names[parent]}", 1, children.Length, "one entry a child", 0, 1)[0].ToArray()))],
        space.ReadEmissions(file, hierarchy.Leaves));

    public void Write(ModelFile file)
    {
        foreach ((int parent, Household household) in Households.Index())
        {
            file.Add($"start:{Hierarchy.Names[parent]}", household.Start[0].ToArray());
            file.Add($"transition:{Hierarchy.Names[parent]}", household.Transition);
            if (parent > 0)
            {
                file.Add($"end:{Hierarchy.Names[parent]}", household.End);
            }
        }

        Emissions.Write(file);
    }

    /// <summary>Runs a chart's inside pass over one sequence, and returns its log-likelihood.</summary>
    public double Inside(HierarchyChart chart, Steps steps)
    {
        Matrix<double> densities = Matrix.Uninitialized<double>(steps.Count, Hierarchy.Leaves);
        double[] shifts = new double[steps.Count];
        Emissions.ScaledDensities(steps, densities, shifts);
        return chart.Inside(densities) + TensorPrimitives.Sum<double>(shifts);
    }

    public static Steps StepsOf(Observations data, int item) =>
        new(data, Enumerable.Range(data.Offsets[item], data.Length(item)).ToArray(), new Arena<double>());
}
