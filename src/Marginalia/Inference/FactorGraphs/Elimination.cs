using Marginalia.Numerics;

namespace Marginalia.Inference.FactorGraphs;

/// <summary>
/// Variable elimination on one shape of factor graph, as a list of contractions. The next node to go is always the one whose
/// tables span the fewest entries together. A plan holds no numbers of its inputs, so any thread may run it.
/// </summary>
internal sealed class Elimination
{
    private readonly List<int> sizes;
    private readonly int inputs;
    private readonly int[] outputs;

    // The nodes of every table: the inputs, then the helpers, then the result of each step.
    private readonly List<int[]> scopes = [];
    private readonly Weights[] helpers;
    private readonly List<(int Left, int Right)> steps = [];
    private readonly Contraction[] contractions;
    private readonly Lazy<(Contraction ToLeft, Contraction ToRight)[]> derivatives;

    /// <exception cref="InputException">A table on the way cannot fit in memory.</exception>
    public Elimination(GraphShape shape)
    {
        sizes = [.. shape.Sizes];
        inputs = shape.Terms.Length;
        List<int[]> links = [];
        scopes.AddRange(shape.Terms.Select(term => WithoutRepeats(term, links)));
        outputs = WithoutRepeats(shape.Outputs, links);
        scopes.AddRange(links);
        AddOnes();
        int given = scopes.Count;
        ChooseOrder();

        MemoryLimit.Require(
            scopes.Skip(inputs)
                .Aggregate(default(MemoryDemand), (sum, scope) => sum + MemoryDemand.Doubles(Entries(scope), 1, 2)),
            "Summing out these nodes",
            "Use smaller domains or ranks, or a graph with fewer loops.");
        helpers = [.. scopes[inputs..given].Select(Helper)];
        contractions = [.. steps.Select((step, index) => Between(step.Left, step.Right, given + index))];
        derivatives = new(() =>
        [
            .. steps.Select((step, index) =>
                (Between(given + index, step.Right, step.Left), Between(given + index, step.Left, step.Right))),
        ]);
    }

    private int FirstResult => inputs + helpers.Length;

    /// <summary>Every table on the way, with the result last.</summary>
    public Weights[] Trace(ReadOnlySpan<Weights> terms, bool maximise = false)
    {
        var tables = new Weights[scopes.Count];
        terms.CopyTo(tables);
        helpers.CopyTo(tables, inputs);
        for (int index = 0; index < steps.Count; index++)
        {
            (int left, int right) = steps[index];
            tables[FirstResult + index] = contractions[index].Apply(tables[left], tables[right], maximise);
        }

        return tables;
    }

    public Weights Run(params ReadOnlySpan<Weights> terms) => Trace(terms)[^1];

    /// <summary>The gradient of Σ outside ⊙ result with respect to each wanted term, and null for the others.</summary>
    public Weights?[] Backward(Weights[] trace, Weights outside, Func<int, bool> isWanted)
    {
        bool[] needed = [.. Enumerable.Range(0, scopes.Count).Select(table => table < inputs && isWanted(table))];
        for (int index = 0; index < steps.Count; index++)
        {
            needed[FirstResult + index] = needed[steps[index].Left] || needed[steps[index].Right];
        }

        var gradients = new Weights?[scopes.Count];
        gradients[^1] = outside;
        for (int index = steps.Count - 1; index >= 0; index--)
        {
            (int left, int right) = steps[index];
            (Contraction toLeft, Contraction toRight) = derivatives.Value[index];
            gradients[left] = needed[left] ? toLeft.Apply(gradients[FirstResult + index]!, trace[right]) : null;
            gradients[right] = needed[right] ? toRight.Apply(gradients[FirstResult + index]!, trace[left]) : null;
        }

        return gradients[..inputs];
    }

    /// <summary>The values of the nodes that give one entry of a maximising trace's result.</summary>
    public int[] BestAssignment(Weights[] trace, int entry)
    {
        int[] assignment = new int[sizes.Count];
        double LogAt(int table) => trace[table].Logs[GraphShape.IndexOf(sizes, scopes[table], assignment)];

        GraphShape.Assign(sizes, outputs, entry, assignment);
        for (int index = steps.Count - 1; index >= 0; index--)
        {
            (int left, int right) = steps[index];
            int[] summed = [.. scopes[left].Except(scopes[FirstResult + index])];
            int best = Enumerable.Range(0, (int)Entries(summed)).MaxBy(choice =>
            {
                GraphShape.Assign(sizes, summed, choice, assignment);
                return LogAt(left) + LogAt(right);
            });
            GraphShape.Assign(sizes, summed, best, assignment);
        }

        return assignment;
    }

    private double Entries(IEnumerable<int> nodes) => GraphShape.Entries(sizes, nodes);

    private Contraction Between(int left, int right, int result) => new(sizes, scopes[left], scopes[right], scopes[result]);

    // A repeated node becomes a new one, which an identity matrix links to the first.
    private int[] WithoutRepeats(int[] nodes, List<int[]> links)
    {
        int[] distinct = [.. nodes];
        for (int axis = 0; axis < nodes.Length; axis++)
        {
            if (Array.IndexOf(nodes, nodes[axis]) < axis)
            {
                distinct[axis] = sizes.Count;
                sizes.Add(sizes[nodes[axis]]);
                links.Add([nodes[axis], distinct[axis]]);
            }
        }

        return distinct;
    }

    // A contraction needs two tables, and each node in two places.
    private void AddOnes()
    {
        var uses = scopes.Append(outputs).SelectMany(scope => scope).CountBy(node => node).ToDictionary();
        for (int node = 0; node < sizes.Count; node++)
        {
            scopes.AddRange(Enumerable.Repeat<int[]>([node], Math.Max(0, 2 - uses.GetValueOrDefault(node))));
        }

        scopes.AddRange(Enumerable.Repeat<int[]>([], Math.Max(0, 2 - scopes.Count)));
    }

    private Weights Helper(int[] scope)
    {
        int entries = (int)Entries(scope);
        return scope.Length < 2
            ? Weights.Ones(entries)
            : Weights.Of([.. Enumerable.Range(0, entries).Select(entry => entry % (sizes[scope[0]] + 1) == 0 ? 1.0 : 0)]);
    }

    private void ChooseOrder()
    {
        SortedSet<int> live = [.. Enumerable.Range(0, scopes.Count)];
        List<int>[] holders = [.. sizes.Select(_ => new List<int>())];
        foreach (int table in live)
        {
            Array.ForEach(scopes[table], node => holders[node].Add(table));
        }

        HashSet<int> kept = [.. outputs];
        double Cost(int node) => Entries(holders[node].SelectMany(table => scopes[table]).Distinct());
        IEnumerable<(int, (double, int))> Priced(IEnumerable<int> nodes) =>
            nodes.Where(node => !kept.Contains(node)).Select(node => (node, (Cost(node), node)));

        // A node is queued again whenever its cost changes, and its stale entries are passed over.
        var queue = new PriorityQueue<int, (double Cost, int Node)>(Priced(Enumerable.Range(0, sizes.Count)));
        while (queue.TryDequeue(out int node, out (double Cost, int Node) price))
        {
            if (holders[node].Count > 0 && price.Cost == Cost(node))
            {
                Merge([.. holders[node]], live, holders, kept);
                queue.EnqueueRange(Priced(scopes[^1]));
            }
        }

        Merge([.. live], live, holders, kept);
    }

    /// <summary>Multiplies tables in pairs, smallest first, summing out each node as soon as nothing else holds it.</summary>
    private void Merge(List<int> tables, SortedSet<int> live, List<int>[] holders, HashSet<int> kept)
    {
        while (tables.Count > 1)
        {
            int right = tables.MinBy(table => Entries(scopes[table]));
            tables.Remove(right);
            int left = tables.MinBy(table => Entries(scopes[table].Union(scopes[right])));
            tables.Remove(left);
            live.ExceptWith([left, right]);
            int[] nodes = [.. scopes[left].Intersect(scopes[right]).Union(scopes[left]).Union(scopes[right])];
            Array.ForEach(nodes, node => holders[node].RemoveAll(table => table == left || table == right));

            int[] scope = live.Count == 0
                ? outputs
                : Array.FindAll(nodes, node => kept.Contains(node) || holders[node].Count > 0);
            int result = scopes.Count;
            Array.ForEach(scope, node => holders[node].Add(result));
            scopes.Add(scope);
            steps.Add((left, right));
            live.Add(result);
            tables.Add(result);
        }
    }
}
