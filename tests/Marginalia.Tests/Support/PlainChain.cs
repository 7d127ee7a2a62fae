namespace Marginalia.Tests.Support;

/// <summary>The oracle for long sequences: textbook forward-backward, one logarithm at a time.</summary>
internal static class PlainChain
{
    public static (double LogLikelihood, double[][] Posteriors, double[][] Moves) Run(
        double[] start, double[][] transition, double[][] logs)
    {
        static double LogSum(IEnumerable<double> terms)
        {
            double[] all = [.. terms];
            double top = all.Max();
            return double.IsFinite(top) ? top + Math.Log(all.Sum(term => Math.Exp(term - top))) : top;
        }

        int[] states = [.. Enumerable.Range(0, start.Length)];
        double[][] forward = new double[logs.Length][];
        double[][] backward = Tables.Fill(logs.Length, states.Length, (_, _) => 0);
        for (int t = 0; t < logs.Length; t++)
        {
            forward[t] = [.. states.Select(j => logs[t][j]
                + (t == 0 ? Math.Log(start[j]) : LogSum(states.Select(i => forward[t - 1][i] + Math.Log(transition[i][j])))))];
        }

        double total = LogSum(forward[^1]);
        double[][] moves = Tables.Fill(states.Length, states.Length, (_, _) => 0);
        for (int t = logs.Length - 2; t >= 0; t--)
        {
            foreach (int i in states)
            {
                double[] onward = [.. states.Select(j => Math.Log(transition[i][j]) + logs[t + 1][j] + backward[t + 1][j])];
                backward[t][i] = LogSum(onward);
                moves[i] = [.. states.Select(j => moves[i][j] + Math.Exp(forward[t][i] + onward[j] - total))];
            }
        }

        return (total, Tables.Fill(logs.Length, states.Length, (t, i) =>
            Math.Exp(forward[t][i] + backward[t][i] - total)), moves);
    }
}
