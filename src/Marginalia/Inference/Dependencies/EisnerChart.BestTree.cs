namespace Marginalia.Inference.Dependencies;

internal sealed partial class EisnerChart
{
    public int[]? BestTree()
    {
        if (double.IsNegativeInfinity(InLogs<Best>()))
        {
            return null;
        }

        int[] heads = new int[Length];
        int root = Enumerable.Range(0, Length).MaxBy(Rooted<Best>);
        heads[root] = -1;
        Trace(heads, root, 0, side: 0, state: 0);
        Trace(heads, root, Length - 1, side: 1, state: 0);
        return heads;
    }

    /// <summary>The projective tree with the most heads expected right. It uses no arc of probability zero.</summary>
    /// <param name="marginals">As <see cref="Marginals"/> gives them.</param>
    public int[]? MinimumRiskTree(double[,] marginals)
    {
        static double Weight(double marginal) => marginal > 0 ? Math.Exp(marginal - 1) : 0;
        Reset(marginals.GetLength(0), DependencyOrder.First);
        for (int child = 0; child < Length; child++)
        {
            weights[Root(child)] = Weight(marginals[child, 0]);
            for (int head = 0; head < Length; head++)
            {
                Scale(head, child, Weight(marginals[child, head + 1]));
            }
        }

        return BestTree();
    }

    // Each choice is found again from the cells, which costs less than keeping it for every state.
    private void Trace(int[] heads, int head, int end, int side, int state)
    {
        (int step, int under) = (HeadStates.Step(side), States.Under(head));
        while (end != head)
        {
            int child = BestOf(head + step, end, step, child =>
                inner[Incomplete(head, child) + state] + inner[Complete(child, end, side) + under]);
            heads[child] = head;
            Trace(heads, child, end, side, under);
            state = States.After(child) + (state % States.Lasting);
            end = BestOf(head, child - step, step, split =>
                inner[Complete(head, split, side) + state] + inner[Complete(child, split + step, 1 - side) + under]);
            Trace(heads, child, end + step, 1 - side, under);
        }
    }

    private static int BestOf(int first, int last, int step, Func<int, double> score) =>
        Enumerable.Range(0, ((last - first) * step) + 1).Select(offset => first + (offset * step)).MaxBy(score);
}
