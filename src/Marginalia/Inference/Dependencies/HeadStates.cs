namespace Marginalia.Inference.Dependencies;

/// <summary>
/// Numbers the pairs of valence and context that a head can be in on one side. The states without a child come first.
/// A context is a word's place, or -1 for none. Side 0 is the left and side 1 the right.
/// </summary>
internal readonly struct HeadStates(DependencyOrder order, int length)
{
    /// <summary>How many contexts outlast a child: every grandparent, or just the one state that the child sets.</summary>
    public int Lasting { get; } = order == DependencyOrder.Grandparent ? length + 1 : 1;

    public int Count { get; } = order switch
    {
        DependencyOrder.First => 2,
        DependencyOrder.Sibling => length + 1,
        _ => 2 * (length + 1),
    };

    public static int Step(int side) => (2 * side) - 1;

    /// <summary>The state in which a child of this head begins. The root's head is -1.</summary>
    public int Under(int head) => order == DependencyOrder.Grandparent ? head + 1 : 0;

    /// <summary>The first of the <see cref="Lasting"/> states that a head is in after making this child.</summary>
    public int After(int child) => order == DependencyOrder.Sibling ? 1 + child : Lasting;

    public bool HasChild(int state) => state >= Lasting;

    public int Context(int state) => order switch
    {
        DependencyOrder.First => -1,
        DependencyOrder.Sibling => state - 1,
        _ => (state < Lasting ? state : state - Lasting) - 1,
    };

    /// <summary>Whether some tree puts this head in this state.</summary>
    public bool Occurs(int head, int side, int state) => order == DependencyOrder.Sibling
        ? state == 0 || (Context(state) - head) * Step(side) > 0
        : Context(state) != head;

    /// <summary>The first place on a side that the next child cannot have. Arcs cross neither context nor edge.</summary>
    public int Bound(int head, int side, int state) =>
        Context(state) is >= 0 and int context && (context - head) * Step(side) > 0 ? context : side == 0 ? -1 : length;
}
