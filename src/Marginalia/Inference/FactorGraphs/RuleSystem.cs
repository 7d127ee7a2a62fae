namespace Marginalia.Inference.FactorGraphs;

/// <summary>A table of a grammar's equations: a factor's weights, or a nonterminal with the rules that sum to it.</summary>
internal sealed record Slot(string Name, int Length, Weights? Given)
{
    public List<PlannedRule> Rules { get; } = [];
}

/// <summary>A rule as a factor graph whose terms are slots.</summary>
/// <param name="Rule">Its place in the grammar.</param>
/// <param name="Inputs">The slot of each term.</param>
/// <param name="Shape">The graph.</param>
/// <param name="Plan">The order of elimination.</param>
internal sealed record PlannedRule(int Rule, int[] Inputs, GraphShape Shape, Elimination Plan);

/// <summary>Nonterminals that derive each other.</summary>
internal sealed record Component(int[] Members, bool IsRecursive);

/// <summary>The equations ψ_X = Σ τ_R of Chiang and Riley (2020). Slot 0 is the start, and it reaches all others.</summary>
internal sealed class RuleSystem
{
    private readonly List<Component> components = [];
    private readonly int[] componentOf;

    public RuleSystem(IReadOnlyList<Slot> slots)
    {
        Slots = slots;
        componentOf = [.. slots.Select(_ => -1)];
        FindComponents();
    }

    public IReadOnlyList<Slot> Slots { get; }

    /// <summary>The strongly connected components, each after all that it uses.</summary>
    public IReadOnlyList<Component> Components => components;

    public bool AreTogether(int nonterminal, int slot) => componentOf[nonterminal] == componentOf[slot];

    // Tarjan's algorithm, with a stack of its own because a long sentence nests thousands of nonterminals.
    private void FindComponents()
    {
        int[] order = new int[Slots.Count];
        int[] lowest = new int[Slots.Count];
        int visits = 0;
        Stack<int> open = [];
        Stack<(int Slot, Queue<int> Children)> path = [];
        void Enter(int slot)
        {
            order[slot] = lowest[slot] = ++visits;
            open.Push(slot);
            path.Push((slot, new Queue<int>(Children(slot))));
        }

        Enter(0);
        while (path.TryPeek(out (int Slot, Queue<int> Children) top))
        {
            if (!top.Children.TryPeek(out int child))
            {
                path.Pop();
                if (lowest[top.Slot] == order[top.Slot])
                {
                    Close(top.Slot, open);
                }
            }
            else if (order[child] == 0)
            {
                Enter(child);
            }
            else
            {
                top.Children.Dequeue();
                lowest[top.Slot] = componentOf[child] < 0 ? Math.Min(lowest[top.Slot], lowest[child]) : lowest[top.Slot];
            }
        }
    }

    private IEnumerable<int> Children(int slot) =>
        Slots[slot].Rules.SelectMany(rule => rule.Inputs).Where(input => Slots[input].Given is null);

    private void Close(int root, Stack<int> open)
    {
        List<int> members = [];
        while (componentOf[root] < 0)
        {
            members.Add(open.Pop());
            componentOf[members[^1]] = components.Count;
        }

        components.Add(new Component([.. members.Order()], members.Count > 1 || Children(root).Contains(root)));
    }
}
