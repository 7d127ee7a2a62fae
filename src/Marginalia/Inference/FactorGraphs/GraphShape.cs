namespace Marginalia.Inference.FactorGraphs;

/// <summary>A factor graph without its numbers. Every table is row-major in the order of its nodes, which may repeat.</summary>
/// <param name="Sizes">The number of values of each node.</param>
/// <param name="Terms">The nodes of each table that is multiplied in.</param>
/// <param name="Outputs">The nodes of the result. All others are summed out.</param>
internal sealed record GraphShape(int[] Sizes, int[][] Terms, int[] Outputs)
{
    /// <summary>Equal for graphs that one plan serves.</summary>
    public string Key => string.Join(';', Terms.Append(Outputs).Append(Sizes).Select(numbers => string.Join(',', numbers)));

    /// <summary>The derivative with respect to one term: the others, with that term's nodes as further outputs.</summary>
    public GraphShape Without(int term) => new(Sizes, [.. Terms[..term], .. Terms[(term + 1)..]], [.. Outputs, .. Terms[term]]);

    /// <summary>The entries of a table over some nodes, as a double so that it cannot overflow.</summary>
    public static double Entries(IReadOnlyList<int> sizes, IEnumerable<int> nodes) =>
        nodes.Aggregate(1.0, (entries, node) => entries * sizes[node]);

    /// <summary>The place in a table over some nodes of the entry that an assignment to all nodes selects.</summary>
    public static int IndexOf(IReadOnlyList<int> sizes, int[] nodes, int[] assignment) =>
        nodes.Aggregate(0, (index, node) => (index * sizes[node]) + assignment[node]);

    /// <summary>Gives some nodes the values that select one entry of a table over them.</summary>
    public static void Assign(IReadOnlyList<int> sizes, int[] nodes, int index, int[] assignment)
    {
        for (int axis = nodes.Length - 1; axis >= 0; axis--)
        {
            (index, assignment[nodes[axis]]) = Math.DivRem(index, sizes[nodes[axis]]);
        }
    }
}

/// <summary>Plans each shape once, since a grammar's thousands of rules have only a few.</summary>
internal sealed class PlanCache
{
    private readonly Dictionary<string, Elimination> plans = [];

    public Elimination For(GraphShape shape)
    {
        string key = shape.Key;
        return plans.TryGetValue(key, out Elimination? plan) ? plan : plans[key] = new Elimination(shape);
    }
}
