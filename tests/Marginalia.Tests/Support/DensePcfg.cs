namespace Marginalia.Tests.Support;

/// <summary>The oracle for charts: a factored grammar expanded to p(A → B C), in double precision.</summary>
internal sealed record DensePcfg(double[] Root, double[][] Parent, double[][] Left, double[][] Right, double[][] Emission)
{
    public int Nonterminals => Root.Length;

    public int Symbols => Left[0].Length;

    public static DensePcfg Random(Random random, int nonterminals, int preterminals, int rank, int words, double zeros = 0) =>
        new(
            Tables.Distributions(random, 1, nonterminals, zeros)[0],
            Tables.Distributions(random, nonterminals, rank, zeros),
            Tables.Distributions(random, rank, nonterminals + preterminals, zeros),
            Tables.Distributions(random, rank, nonterminals + preterminals, zeros),
            Tables.Distributions(random, preterminals, words, zeros));

    /// <summary>A grammar with any rules, given as nonterminals × symbols²: each pair of children is a rank.</summary>
    public static DensePcfg OfRules(double[] root, double[][] rules, double[][] emission)
    {
        int symbols = root.Length + emission.Length;
        return new(
            root,
            rules,
            Tables.Fill(symbols * symbols, symbols, (pair, symbol) => pair / symbols == symbol ? 1 : 0),
            Tables.Fill(symbols * symbols, symbols, (pair, symbol) => pair % symbols == symbol ? 1 : 0),
            emission);
    }

    public static double[][] Identity(int size) => Tables.Fill(size, size, (i, j) => i == j ? 1 : 0);

    /// <summary>Every binary tree over the words from start to end, as its spans of two or more words.</summary>
    public static IEnumerable<(int Start, int End)[]> Trees(int start, int end) => end - start == 1
        ? [[]]
        : from split in Enumerable.Range(start + 1, end - start - 1)
          from left in Trees(start, split)
          from right in Trees(split, end)
          select ((int, int)[])[(start, end), .. left, .. right];

    public BinaryPcfg Load(string kind = "rank-pcfg") => Tables.Load<BinaryPcfg>(new
    {
        kind,
        vocabulary = Tables.Words(Emission[0].Length),
        root = Root,
        parent = Parent,
        left = Left,
        right = Right,
        emission = Emission,
    });

    public double LogLikelihood(int[] words) => Math.Log(Probability(words, (_, _, _) => true));

    /// <summary>The probability of the words with one unlabelled tree.</summary>
    public double Probability(int[] words, (int Start, int End)[] tree) =>
        Probability(words, (start, end, _) => end - start == 1 || tree.Contains((start, end)));

    /// <summary>The inside algorithm over symbols, counting only derivations whose (start, end, symbol)s are allowed.</summary>
    public double Probability(int[] words, Func<int, int, int, bool> allowed)
    {
        double[][][] rules = [.. Parent.Select(ranks => Tables.Fill(Symbols, Symbols, (b, c) =>
            ranks.Select((weight, rank) => weight * Left[rank][b] * Right[rank][c]).Sum()))];
        double[,,] inside = new double[words.Length, words.Length + 1, Symbols];
        for (int width = 1; width <= words.Length; width++)
        {
            for (int start = 0, end = width; end <= words.Length; start++, end++)
            {
                for (int symbol = 0; symbol < Symbols; symbol++)
                {
                    if (allowed(start, end, symbol) && (width == 1) == (symbol >= Nonterminals))
                    {
                        inside[start, end, symbol] = width == 1
                            ? Emission[symbol - Nonterminals][words[start]]
                            : SumRules(inside, rules[symbol], start, end);
                    }
                }
            }
        }

        return Root.Select((weight, symbol) => weight * inside[0, words.Length, symbol]).Sum();
    }

    private double SumRules(double[,,] inside, double[][] rule, int start, int end)
    {
        double sum = 0;
        for (int split = start + 1; split < end; split++)
        {
            for (int b = 0; b < Symbols; b++)
            {
                for (int c = 0; c < Symbols; c++)
                {
                    sum += rule[b][c] * inside[start, split, b] * inside[split, end, c];
                }
            }
        }

        return sum;
    }
}
