namespace Marginalia.Inference.FactorGraphs;

/// <summary>The inside and outside passes of a factor graph grammar, one strongly connected component at a time.</summary>
internal sealed class SumProduct
{
    private readonly RuleSystem system;
    private readonly FggOptions options;
    private readonly CancellationToken cancellation;
    private readonly PlanCache plans = new();
    private readonly Weights[] inside;

    public SumProduct(RuleSystem system, FggOptions options, CancellationToken cancellation)
    {
        this.system = system;
        this.options = options;
        this.cancellation = cancellation;
        inside = [.. system.Slots.Select(slot => slot.Given!)];
        foreach ((int[] members, bool isRecursive) in system.Components)
        {
            Store(inside, members, isRecursive ? SolveInside(members) : [SumRules(members[0])]);
        }
    }

    /// <summary>The start's table.</summary>
    public Weights Total => inside[0];

    /// <summary>The gradient of Σ seed ⊙ <see cref="Total"/> with respect to every slot.</summary>
    public Weights[] Outside(Weights seed)
    {
        Weights[] outside = [seed, .. system.Slots.Skip(1).Select(slot => Weights.Zeros(slot.Length))];
        foreach ((int[] members, bool isRecursive) in system.Components.Reverse())
        {
            if (isRecursive)
            {
                Store(outside, members, SolveOutside(members, outside));
            }

            foreach (int member in members)
            {
                PassDown(member, outside[member], outside, withinComponent: false);
            }
        }

        return outside;
    }

    private static void Store(Weights[] slots, int[] members, Weights[] values)
    {
        for (int place = 0; place < members.Length; place++)
        {
            slots[members[place]] = values[place];
        }
    }

    private Weights[] Inputs(PlannedRule rule) => Array.ConvertAll(rule.Inputs, input => inside[input]);

    private int[] Lengths(int[] members) => Array.ConvertAll(members, member => system.Slots[member].Length);

    private Weights SumRules(int nonterminal)
    {
        cancellation.ThrowIfCancellationRequested();
        Slot slot = system.Slots[nonterminal];
        return slot.Rules.Aggregate(Weights.Zeros(slot.Length), (sum, rule) => sum.Plus(rule.Plan.Run(Inputs(rule))));
    }

    private Weights[] SolveInside(int[] members)
    {
        Weights[] Apply(Weights[] values)
        {
            Store(inside, members, values);
            return Array.ConvertAll(members, SumRules);
        }

        IEnumerable<JacobianBlock> JacobianAt(Weights[] values)
        {
            Store(inside, members, values);
            return Jacobian(members);
        }

        string subject = $"The sum-product of '{system.Slots[members[0]].Name}'";
        return new Equations(subject, Lengths(members), Apply, JacobianAt).Solve(options, cancellation);
    }

    // The outside weights y of a component satisfy y = b + Jᵀ y, where b is what reaches it from above.
    private Weights[] SolveOutside(int[] members, Weights[] outside)
    {
        Weights[] fromAbove = Array.ConvertAll(members, member => outside[member]);
        Weights[] Apply(Weights[] values)
        {
            Store(outside, members, fromAbove);
            for (int place = 0; place < members.Length; place++)
            {
                PassDown(members[place], values[place], outside, withinComponent: true);
            }

            return Array.ConvertAll(members, member => outside[member]);
        }

        IEnumerable<JacobianBlock> Transposed(Weights[] values) =>
            Jacobian(members).Select(block => new JacobianBlock(block.Column, block.Row, block.Values, IsTransposed: true));

        string subject = $"The gradient at '{system.Slots[members[0]].Name}'";
        return new Equations(subject, Lengths(members), Apply, Transposed).Solve(options, cancellation);
    }

    /// <summary>Adds a nonterminal's share to the outside weights of its rules' terms, in its component or beyond.</summary>
    private void PassDown(int nonterminal, Weights above, Weights[] outside, bool withinComponent)
    {
        cancellation.ThrowIfCancellationRequested();
        foreach (PlannedRule rule in above.IsZero ? [] : system.Slots[nonterminal].Rules)
        {
            Weights?[] gradients = rule.Plan.Backward(
                rule.Plan.Trace(Inputs(rule)), above, term =>
                    system.AreTogether(nonterminal, rule.Inputs[term]) == withinComponent);
            foreach ((int input, Weights? gradient) in rule.Inputs.Zip(gradients))
            {
                outside[input] = gradient is null ? outside[input] : outside[input].Plus(gradient);
            }
        }
    }

    private IEnumerable<JacobianBlock> Jacobian(int[] members) =>
        from row in Enumerable.Range(0, members.Length)
        from rule in system.Slots[members[row]].Rules
        from term in Enumerable.Range(0, rule.Inputs.Length)
        let column = Array.BinarySearch(members, rule.Inputs[term])
        where column >= 0
        let others = Inputs(rule).Where((_, index) => index != term).ToArray()
        select new JacobianBlock(row, column, plans.For(rule.Shape.Without(term)).Run(others));
}
