using Marginalia.Inference.Automata;
using Marginalia.Numerics;

namespace Marginalia.Inference.Steering;

/// <summary>What a sequence of tokens must be. The end word is not counted.</summary>
/// <param name="Automaton">It must accept the tokens.</param>
/// <param name="Least">The fewest tokens. Without an end word there are always the most.</param>
/// <param name="Most">The most tokens.</param>
/// <param name="End">The word that follows the last token, or null.</param>
/// <param name="Template">A token or <see cref="Blank"/> for each step, or null.</param>
internal sealed record Requirements(Dfa Automaton, int Least, int Most, int? End, int[]? Template)
{
    public const int Blank = -1;

    public int FixedAt(int step) => step < Template?.Length ? Template[step] : Blank;

    public bool IsMet(int length, int state) =>
        length >= (End is null ? Most : Least) && length <= Most && Automaton.Accepts(state);
}

/// <summary>
/// The chance that a chain will still meet some requirements (Zhang, Kung, Yoshida, Van den Broeck and Peng 2024), for each
/// length t, state q of the automaton and hidden state. With e the tokens that lead from q to q′:
///   before[t][q] = p(end) if (t, q) meets them + Σ p(e) ⊙ after[t + 1][q′],   after[t][q] = transition · before[t][q].
/// Only pairs (t, q) that can be reached, and can still be completed, are held, as logarithms. Thread-safe.
/// </summary>
internal sealed class Lookahead
{
    private const int RowsInProduct = 240;
    private const string Remedy = "Use a smaller length or a simpler constraint.";

    private readonly Edge[]?[] edges;
    private readonly double[]? logEnd;

    // For each length: its automaton states, rising, and their rows, which are null where the model can do nothing.
    private readonly List<int[]> reached = [];
    private readonly double[]?[][] after;

    public Lookahead(IWordChain chain, Requirements wanted)
    {
        (Chain, Wanted) = (chain, wanted);
        edges = new Edge[wanted.Automaton.States][];
        WeighEdges(Reach());
        logEnd = wanted.End is { } end ? LogEmitting(end) : null;
        after = new double[]?[reached.Count][];
        var memory = new Arena<double>();
        for (int length = reached.Count - 1; length > 0; length--)
        {
            after[length] = length == wanted.Most && wanted.End is null
                ? Array.ConvertAll(reached[length], double[]? (_) => new double[chain.States])
                : HasSettled(length) ? after[length + 1]
                : [.. reached[length].Chunk(RowsInProduct).SelectMany(states => StepBack(length, states, memory))];
        }

        double[] start = new double[chain.States];
        chain.Start(start);
        LogStart = LogSpace.Of<double>(start);
        LogProbability = Math.Min(0, LogSpace.Dot(LogStart, Before(0, 0)));
    }

    public IWordChain Chain { get; }

    public Requirements Wanted { get; }

    public double[] LogStart { get; }

    /// <summary>The logarithm of the chance that the chain meets the requirements.</summary>
    public double LogProbability { get; }

    /// <summary>The most states that one state of the automaton leads to.</summary>
    public int MostEdges { get; private set; } = 1;

    /// <summary>Whether the automaton accepts any tokens of an allowed length, whatever the model makes of them.</summary>
    public bool HasText => reached.Index().Any(step => step.Item.Any(state => Wanted.IsMet(step.Index, state)));

    /// <summary>
    /// log p(success | the hidden state that emitted the last of so many tokens), or null if that is zero for all.
    /// </summary>
    public double[]? After(int length, int state) =>
        length < reached.Count && Array.BinarySearch(reached[length], state) is >= 0 and int place ? after[length][place] : null;

    /// <summary>log p(success | the hidden state that will emit the next token).</summary>
    public double[] Before(int length, int state)
    {
        List<(double[], double[]?)> terms = logEnd is not null && Wanted.IsMet(length, state) ? [(logEnd, null)] : [];
        int word = Wanted.FixedAt(length);
        if (word != Requirements.Blank && After(length + 1, Wanted.Automaton.Next(state, word)) is { } fixedRest)
        {
            terms.Add((LogEmitting(word), fixedRest));
        }

        foreach (Edge edge in word == Requirements.Blank ? edges[state] ?? [] : [])
        {
            if (After(length + 1, edge.Target) is { } rest)
            {
                terms.Add((edge.Tokens.LogMasses, rest));
            }
        }

        return Bands.LogSumOfProducts(terms, Chain.States);
    }

    /// <summary>
    /// Whether the last step back changed nothing, and the next is the same step. With an end word, that comes once the greatest
    /// length is too far off to matter.
    /// </summary>
    private bool HasSettled(int length)
    {
        if (Wanted.End is null || length < Wanted.Least || length + 2 >= reached.Count
            || reached[length] != reached[length + 1] || reached[length] != reached[length + 2])
        {
            return false;
        }

        (double[]?[] near, double[]?[] far) = (after[length + 1], after[length + 2]);
        return near == far || near.Zip(far).All(rows => rows.First.AsSpan().SequenceEqual(rows.Second));
    }

    private double[] LogEmitting(int word)
    {
        double[] emitting = new double[Chain.States];
        Chain.Emitting(word, emitting);
        return LogSpace.Of<double>(emitting);
    }

    /// <summary>Finds the pairs (t, q) and their edges, and returns the distinct sets of classes on those.</summary>
    private TokenSet[] Reach()
    {
        Dfa automaton = Wanted.Automaton;
        Dictionary<int[], TokenSet> sets = new(SameNumbers.Comparer);
        Edge[] EdgesOf(int state) => edges[state] ??=
        [
            .. from each in Enumerable.Range(0, automaton.Classes)
               group each by automaton.MovesFrom(state)[each] into same
               where automaton.Distances[same.Key] != Dfa.Never
               let classes = same.ToArray()
               select new Edge(same.Key, sets[classes] = sets.GetValueOrDefault(classes) ?? new TokenSet(classes)),
        ];

        double rows = automaton.Classes;
        (int Length, double Rows) mark = (0, rows);
        for (int[] states = [0]; states.Length > 0;)
        {
            int word = Wanted.FixedAt(reached.Count);
            reached.Add(states);
            int left = Wanted.Most - reached.Count;
            int[] next = [.. states
                .SelectMany(state => word == Requirements.Blank
                    ? EdgesOf(state).Select(edge => edge.Target)
                    : [automaton.Next(state, word)])
                .Where(state => automaton.Distances[state] <= left).Distinct().Order()];

            // Once the states repeat, they do so until the end draws near. A cycle shows against a mark that doubles (Brent).
            bool Recurs(int[] earlier) => Wanted.Template is null && next.AsSpan().SequenceEqual(earlier);
            bool stays = Recurs(states);
            rows += states.Length;
            double rowsEach = stays ? states.Length
                : Recurs(reached[mark.Length]) ? (rows - mark.Rows) / (reached.Count - mark.Length)
                : 0;
            int steady = rowsEach > 0 ? Math.Max(0, left - next.Max(state => automaton.Distances[state])) : 0;
            var demand = new MemoryDemand((rows + (rowsEach * steady) + sets.Count) * 8 * (Chain.States + 8), Chain.States);
            MemoryLimit.Require(demand, "This constraint", Remedy);
            if (stays)
            {
                reached.AddRange(Enumerable.Repeat(states, steady));
                rows += rowsEach * steady;
            }

            mark = stays || int.IsPow2(reached.Count) ? (reached.Count, rows) : mark;
            states = stays ? states : next;
        }

        MostEdges = Math.Max(1, edges.Max(from => from?.Length ?? 0));
        return [.. sets.Values];
    }

    private void WeighEdges(TokenSet[] sets)
    {
        Matrix<double> masses = Matrix.Zeros<double>(Math.Max(1, Wanted.Automaton.Classes), Chain.States);
        Chain.AddClassMasses(Wanted.Automaton.ClassOf, masses);
        Workers.ForRows(sets.Length, Chain.States, (sets, masses), static (job, place) =>
        {
            double[] sums = new double[job.masses.Columns];
            foreach (int each in job.sets[place].Classes)
            {
                job.masses.SliceRows(each, 1).AddRowsTo(sums);
            }

            job.sets[place].LogMasses = LogSpace.Of<double>(sums);
        });
    }

    private double[]?[] StepBack(int length, int[] states, Arena<double> memory)
    {
        double[][] pending = new double[states.Length][];
        Workers.ForRows(states.Length, 16L * Chain.States, pending, (rows, row) => rows[row] = Before(length, states[row]));
        double[]?[] results = new double[states.Length][];
        for (List<int> open = [.. Enumerable.Range(0, states.Length)]; open.Count > 0;)
        {
            memory.Reset();
            Matrix<double> later = memory.Take(open.Count, Chain.States);
            Matrix<double> earlier = memory.Take(open.Count, Chain.States);
            (int Row, double Unit, bool HasMore)[] bands =
                [.. open.Select((row, place) => (row, Bands.TakeHighest(pending[row], later[place], out bool hasMore), hasMore))];
            Chain.Backward(later, earlier);
            foreach ((int place, (int row, double unit, _)) in bands.Index().Where(band => double.IsFinite(band.Item.Unit)))
            {
                bool isFirst = results[row] is null;
                Bands.AddImage(earlier[place], unit, results[row] ??= new double[Chain.States], isFirst);
            }

            open = [.. bands.Where(band => band.HasMore).Select(band => band.Row)];
        }

        return results;
    }

    private readonly record struct Edge(int Target, TokenSet Tokens);

    /// <summary>Some classes of tokens, and each hidden state's chance of emitting one of them.</summary>
    private sealed record TokenSet(int[] Classes)
    {
        public double[] LogMasses { get; set; } = [];
    }
}
