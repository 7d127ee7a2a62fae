using Marginalia.Inference.FactorGraphs;

namespace Marginalia.Models.FactorGraphs;

/// <summary>A rule's factors, merged and in CP form: Σ_q Scale[q] · Π Modes[k][q, the k-th boundary node].</summary>
/// <param name="Rank">The number of values of q.</param>
/// <param name="Scale">Null where it is all ones.</param>
/// <param name="Modes">Equal parts of different rules are the same object.</param>
internal sealed record SplitRule(int Rank, Weights? Scale, Weights[] Modes);

/// <summary>
/// Decomposes the product of a rule's factors over its boundary: its external node and the nodes of its nonterminals. A node
/// that cuts the boundary nodes off from each other already is a rank, as that of a CP form is. Only where none is small
/// enough are the factors multiplied out and decomposed.
/// </summary>
internal sealed class RuleSplitter(CpOptions? fit, CancellationToken cancellation)
{
    private readonly PlanCache plans = new();
    private readonly Dictionary<Weights, int> identities = [];
    private readonly Dictionary<string, Weights> products = [];
    private readonly Dictionary<string, SplitRule> splits = [];
    private readonly Dictionary<Weights, CpForm> forms = [];
    private readonly Dictionary<int, Weights> constants = [];

    /// <summary>The largest error of a decomposition so far.</summary>
    public double Error { get; private set; }

    public SplitRule Split(List<int> sizes, List<Term> factors, int[] boundary)
    {
        cancellation.ThrowIfCancellationRequested();
        string key = KeyOf(new GraphShape([.. sizes], [.. factors.Select(term => term.Nodes)], boundary), factors);
        return splits.TryGetValue(key, out SplitRule? known) ? known : splits[key] = SplitAnew(sizes, factors, boundary);
    }

    /// <summary>The product of some tables, with all of their nodes summed out but the outputs. Each is computed once.</summary>
    public Weights Product(IReadOnlyList<int> sizes, IReadOnlyList<Term> terms, int[] outputs)
    {
        int[] nodes = [.. outputs.Concat(terms.SelectMany(term => term.Nodes)).Distinct()];
        var places = nodes.Index().ToDictionary(node => node.Item, node => node.Index);
        int[] Renumber(int[] some) => Array.ConvertAll(some, node => places[node]);

        var shape = new GraphShape(
            Array.ConvertAll(nodes, node => sizes[node]), [.. terms.Select(term => Renumber(term.Nodes))], Renumber(outputs));
        string key = KeyOf(shape, terms);
        return products.TryGetValue(key, out Weights? known)
            ? known
            : products[key] = plans.For(shape).Run([.. terms.Select(term => term.Table!)]);
    }

    /// <summary>Numbers the connected parts that are left when one node is taken away, and gives each node's.</summary>
    private static int[] PartsWithout(int cut, int nodes, List<Term> factors)
    {
        int[] leader = [.. Enumerable.Range(0, nodes)];
        int Find(int node)
        {
            while (leader[node] != node)
            {
                node = leader[node] = leader[leader[node]];
            }

            return node;
        }

        foreach (int[] linked in factors.Select(term => Array.FindAll(term.Nodes, node => node != cut)))
        {
            Array.ForEach(linked, node => leader[Find(node)] = Find(linked[0]));
        }

        return [.. Enumerable.Range(0, nodes).Select(Find)];
    }

    private string KeyOf(GraphShape shape, IEnumerable<Term> terms)
    {
        int Identity(Term term) =>
            identities.TryAdd(term.Table!, identities.Count) ? identities.Count - 1 : identities[term.Table!];

        return $"{shape.Key}|{string.Join(',', terms.Select(Identity))}";
    }

    private SplitRule SplitAnew(List<int> sizes, List<Term> factors, int[] boundary)
    {
        // A node that touches nothing multiplies the rule by its number of values.
        foreach (int node in Enumerable.Range(0, sizes.Count).Except(factors.SelectMany(term => term.Nodes)).Except(boundary)
            .ToList())
        {
            constants.TryAdd(sizes[node], Weights.Of([sizes[node]]));
            factors.Add(new Term("", 0, constants[sizes[node]], []));
        }

        // A new node with one value is the rank of a boundary that is not connected at all.
        sizes.Add(1);
        int cut = Enumerable.Range(0, sizes.Count)
            .Where(node => sizes[node] <= (fit?.Rank ?? int.MaxValue))
            .OrderBy(node => (sizes[node], -node))
            .FirstOrDefault(node => PartsWithout(node, sizes.Count, factors) is var parts
                && boundary.DistinctBy(end => parts[end]).Count() == boundary.Length, -1);
        if (cut < 0)
        {
            cut = sizes.Count;
            factors = Decompose(sizes, factors, boundary);
        }

        int[] partOf = PartsWithout(cut, sizes.Count, factors);
        ILookup<int, Term> byEnd = factors.ToLookup(term =>
            Array.FindIndex(boundary, end => end != cut && term.Nodes.Any(node => partOf[node] == partOf[end])));
        return new SplitRule(
            sizes[cut],
            byEnd[-1].Any() ? Product(sizes, [.. byEnd[-1]], [cut]) : null,
            [.. boundary.Select((end, place) => Product(sizes, [.. byEnd[place]], [cut, end]))]);
    }

    // Factors of one node, such as an observed word, stay out, so that rules which differ only in them share one decomposition.
    private List<Term> Decompose(List<int> sizes, List<Term> factors, int[] boundary)
    {
        List<Term> linking = factors.FindAll(term => term.Nodes.Length > 1);
        List<Term> single = factors.FindAll(term => term.Nodes.Length <= 1);
        int[] axes = [.. boundary.Union(single.SelectMany(term => term.Nodes)).Intersect(linking.SelectMany(term => term.Nodes))];
        Weights merged = Product(sizes, linking, axes);
        if (!forms.TryGetValue(merged, out CpForm? form))
        {
            form = forms[merged] = CpForm.Of(merged, Array.ConvertAll(axes, node => sizes[node]), fit, cancellation);
            Error = Math.Max(Error, form.Error);
        }

        int rank = sizes.Count;
        sizes.Add(form.Rank);
        return [.. axes.Select((node, mode) => new Term("", mode, form.Modes[mode], [rank, node])), .. single];
    }
}
