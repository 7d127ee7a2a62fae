using Marginalia.Inference.Beams;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// One finished run: its living states' counts, and one path of them through the sentences that all runs share.
/// </summary>
/// <param name="Moves">(states + 1) × states, with the start in the last row.</param>
/// <param name="Words">words × states.</param>
/// <param name="Path">A state for each token, with -1 before each sentence and for a dead state.</param>
internal sealed record Member(SparseMatrix<float> Moves, SparseMatrix<float> Words, int[] Path)
{
    public int States => Moves.Columns;
}

/// <summary>
/// Several runs as one HMM. A small corpus cannot fill a larger model, but runs from different starts make different mistakes.
/// Their states stand side by side and keep their own counts, and they share their back-offs, through which the chain passes
/// from one run's states to another's. What leads to what across runs is learnt from their paths through the same sentences.
/// </summary>
/// <param name="Members">The runs.</param>
/// <param name="WordClasses">words × classes: the last one's back-off, from which the shared one is fitted.</param>
internal sealed record Committee(Member[] Members, Matrix<float> WordClasses)
{
    private const int WordFits = 5;
    private const int MoveFits = 12;

    public static Committee Empty { get; } = new([], default);

    public int States => Members.Sum(member => member.States);

    public long Entries => Members.Sum(member => (long)member.Moves.Starts[^1]);

    public static Committee Restore(ModelFile state, int words)
    {
        const string Shape = "as the run left it";
        List<Member> members = [];
        for (string name = "member0"; state.HasSparse($"{name}_move"); name = Invariant($"member{members.Count}"))
        {
            int states = Math.Max(1, state.Tables.GetValueOrDefault($"{name}_move_starts")?.Columns - 2 ?? 1);
            Span<double> path = state.Within($"{name}_path", 1, members.FirstOrDefault()?.Path.Length, Shape, -1, states - 1)[0];
            members.Add(new(
                state.Sparse<float>($"{name}_move", states + 1, states),
                state.Sparse<float>($"{name}_word", words, states),
                Array.ConvertAll(path.ToArray(), value => (int)value)));
        }

        return members.Count == 0
            ? Empty
            : new([.. members], state.NotNegative<float>("member_classes", words, PrunedEstimate.MostClasses, Shape));
    }

    public void Save(ModelFile state)
    {
        foreach ((int number, Member member) in Members.Index())
        {
            state.AddSparse(Invariant($"member{number}_move"), member.Moves);
            state.AddSparse(Invariant($"member{number}_word"), member.Words);
            state.Tables.Add(Invariant($"member{number}_path"), new IndexTable(member.Path));
        }

        if (Members.Length > 0)
        {
            state.Tables.Add("member_classes", StoredTable.Of(WordClasses));
        }
    }

    public SparseRankTables ToTables(RandomStream random)
    {
        int[] firsts = SequenceData.OffsetsOf(Members.Select(member => member.States));
        (int states, int classes) = (firsts[^1], WordClasses.Columns);
        FadingCounts words = Joined(WordClasses.Rows, firsts, (member, word) => (Members[member].Words, word));
        FadingCounts moves = Joined(states + 1, firsts, (member, row) =>
            row == states ? (Members[member].Moves, Members[member].States)
            : row >= firsts[member] && row < firsts[member + 1] ? (Members[member].Moves, row - firsts[member])
            : null);

        // Every run counts each word again, so a word's pseudo-counts grow with the runs.
        var wordBackOff = new BackOff(
            Matrix.Copy<float>(WordClasses), Even(states, WordClasses), SavedTables.Prior, rowWeight: Members.Length);
        wordBackOff.Refit(words, WordFits);
        var moveBackOff = new BackOff(
            Matrix.Zeros<float>(states + 1, classes), Matrix.Copy<float>(wordBackOff.StateCounts), SavedTables.Prior);
        moveBackOff.Refit(Links(firsts, random), MoveFits);
        return SavedTables.Of(new(moves, moveBackOff), new(words, wordBackOff));
    }

    // States that know nothing yet but the classes' shares.
    private static Matrix<float> Even(int states, Matrix<float> classesOfWords)
    {
        Matrix<float> counts = Matrix.Zeros<float>(states, classesOfWords.Columns);
        classesOfWords.AddRowsTo(counts[0]);
        for (int state = 1; state < states; state++)
        {
            counts[0].CopyTo(counts[state]);
        }

        return counts;
    }

    /// <summary>The members' rows side by side.</summary>
    private FadingCounts Joined(int rows, int[] firsts, Func<int, int, (SparseMatrix<float> Table, int Row)?> source)
    {
        (List<int> starts, List<int> columns, List<float> values) = ([0], [], []);
        for (int row = 0; row < rows; row++)
        {
            for (int member = 0; member < Members.Length; member++)
            {
                if (source(member, row) is var (table, own))
                {
                    values.AddRange(table.ValuesOf(own));
                    foreach (int column in table.ColumnsOf(own))
                    {
                        columns.Add(firsts[member] + column);
                    }
                }
            }

            starts.Add(columns.Count);
        }

        return FadingCounts.Of(new SparseMatrix<float>([.. starts], [.. columns], values.ToArray(), firsts[^1]));
    }

    /// <summary>
    /// Moves across runs. Each kind of move in a run's path counts once, as flattened counts would, into the state that some
    /// run has at the same word.
    /// </summary>
    private FadingCounts Links(int[] firsts, RandomStream random)
    {
        PathCounts[] links = [.. Members.Select(_ => new PathCounts())];
        Workers.For(Members.Length, Members, (members, own) =>
        {
            (RandomStream stream, int[] path) = (random.Fork(own), members[own].Path);
            HashSet<(int, int)> seen = [];
            for (int token = 1; token < path.Length; token++)
            {
                int other = stream.Next(members.Length);
                if (members[other].Path[token] is >= 0 and int entered && seen.Add((path[token - 1], path[token])))
                {
                    links[own].Add(path[token - 1] < 0 ? firsts[^1] : firsts[own] + path[token - 1], firsts[other] + entered, 1);
                }
            }
        });
        var counts = new FadingCounts(firsts[^1] + 1, firsts[^1]);
        counts.Take(links);
        counts.FadeAndAdd(fade: 1, unit: 1, random);
        return counts;
    }
}
