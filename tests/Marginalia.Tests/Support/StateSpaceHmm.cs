namespace Marginalia.Tests.Support;

/// <summary>The oracle for chains: a rank-space HMM expanded over its states, in double precision.</summary>
internal sealed record StateSpaceHmm(double[] Start, double[][] StateToRank, double[][] RankToState, double[][] Emission)
{
    public int States => Start.Length;

    public int Rank => Emission.Length;

    public static StateSpaceHmm Random(Random random, int states, int rank, int words, double zeros = 0) => new(
        Tables.Distributions(random, 1, states, zeros)[0],
        Tables.Distributions(random, states, rank, zeros),
        Tables.Distributions(random, rank, states, zeros),
        Tables.Distributions(random, rank, words, zeros));

    public RankHmm Load(string? end = null) => Tables.Load<RankHmm>(new
    {
        kind = "rank-hmm",
        vocabulary = Tables.Words(Emission[0].Length),
        end,
        start = Start,
        state_to_rank = StateToRank,
        rank_to_state = RankToState,
        emission = Emission,
    });

    /// <summary>The forward algorithm over states, with one states × states matrix for each word.</summary>
    public double LogLikelihood(int[] words)
    {
        Dictionary<int, double[][]> steps = words.Distinct().ToDictionary(word => word, word => Tables.Multiply(
            Tables.Fill(States, Rank, (state, rank) => StateToRank[state][rank] * Emission[rank][word]), RankToState));
        double[] belief = Start;
        double total = 0;
        foreach (int word in words)
        {
            belief = Tables.Multiply([belief], steps[word])[0];
            total += Math.Log(belief.Sum());
            belief = belief.Sum() > 0 ? Tables.Normalise(belief) : belief;
        }

        return total;
    }

    /// <summary>Every sequence of states and ranks, with its joint probability.</summary>
    public IEnumerable<(int[] States, int[] Ranks, double Probability)> Paths(int[] words)
    {
        IEnumerable<(int[] States, int[] Ranks, double Probability)> paths = [([], [], 1)];
        foreach (int word in words)
        {
            paths =
                from path in paths
                from state in Enumerable.Range(0, States)
                from rank in Enumerable.Range(0, Rank)
                let entry = path.Ranks.Length == 0 ? Start[state] : RankToState[path.Ranks[^1]][state]
                select (
                    (int[])[.. path.States, state],
                    (int[])[.. path.Ranks, rank],
                    path.Probability * entry * StateToRank[state][rank] * Emission[rank][word]);
        }

        return paths;
    }

    public double[][] Posteriors(int[] words, HiddenVariable over)
    {
        double[][] sums = Tables.Fill(words.Length, over == HiddenVariable.State ? States : Rank, (_, _) => 0);
        foreach ((int[] states, int[] ranks, double probability) in Paths(words))
        {
            for (int step = 0; step < words.Length; step++)
            {
                sums[step][over == HiddenVariable.State ? states[step] : ranks[step]] += probability;
            }
        }

        return [.. sums.Select(row => row.Sum() > 0 ? Tables.Normalise(row) : row)];
    }
}
