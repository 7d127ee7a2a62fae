using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>A sparse HMM in training: its counts, their back-offs, and the steps that change them.</summary>
internal sealed class PrunedEstimate
{
    /// <summary>The classes of a back-off. More made no model better, and each costs as much as a sparse entry a state.</summary>
    public const int MostClasses = 64;

    /// <summary>Smaller models have half as many.</summary>
    public const int StatesForMostClasses = 256;

    // A back-off in training holds the counts of several fits, of which each keeps this share of those before.
    private const float KeptOfMoves = 0.8f;
    private const float KeptOfWords = 0.9f;
    private const float Prior = 2;
    private const int FitsToSave = 3;

    // Light discounts let the states sharpen while they learn.
    private static readonly Smoothing OfMoves = new(Discount: 0.2f, Cut: 0, Evenness: 0.02f);
    private static readonly Smoothing OfWords = new(Discount: 0.35f, Cut: 0, Evenness: 0.02f);

    private PrunedEstimate(BackedCounts moves, BackedCounts words) =>
        (Moves, Words) = (new(moves, OfMoves, byRow: true), new(words, OfWords, byRow: false));

    /// <summary>(states + 1) × states, with the start in the last row.</summary>
    public SmoothedCounts Moves { get; }

    /// <summary>words × states.</summary>
    public SmoothedCounts Words { get; }

    public int States => Moves.Counts.States;

    /// <summary>So many counts, spread with log-normal noise.</summary>
    public static PrunedEstimate Scattered(int states, long[] frequencies, double tokens, RandomStream random)
    {
        Matrix<float> Noisy(int rows, int columns, Func<int, double> ofRow) =>
            Matrix.Of(rows, columns, (row, _) => ofRow(row) / columns * Math.Exp(random.NextNormal())).Converted<double, float>();

        BackedCounts Table(int rows, Func<int, double> share)
        {
            int classes = ClassesFor(states);
            var counts = FadingCounts.Of(Noisy(rows, states, row => tokens * share(row)), random.Fork(rows));
            var backOff = new BackOff(Matrix.Zeros<float>(rows, classes), Noisy(states, classes, _ => classes), Prior);
            backOff.Refit(counts, rounds: 1);
            return new(counts, backOff);
        }

        double total = frequencies.Sum();
        return new(Table(states + 1, _ => 1.0 / states), Table(frequencies.Length, word => frequencies[word] / total));
    }

    public static PrunedEstimate Restore(ModelFile state, int words)
    {
        const string Shape = "as the run left it";
        int states = state.Table<float>("move_classes_by_state", null, null, Shape).Rows;
        BackedCounts Table(string name, int rows) => new(
            FadingCounts.Of(state.Sparse<float>(name, rows, states)),
            new BackOff(
                state.NotNegative<float>($"{name}_classes_by_row", rows, ClassesFor(states), Shape),
                state.NotNegative<float>($"{name}_classes_by_state", states, ClassesFor(states), Shape),
                Prior));

        return new(Table("move", states + 1), Table("word", words));
    }

    public void Save(ModelFile state)
    {
        foreach ((string name, SmoothedCounts table) in new[] { ("move", Moves), ("word", Words) })
        {
            state.AddSparse(name, table.Counts.ToMatrix());
            state.Tables.Add($"{name}_classes_by_row", StoredTable.Of(table.BackOff.RowCounts));
            state.Tables.Add($"{name}_classes_by_state", StoredTable.Of(table.BackOff.StateCounts));
        }
    }

    /// <summary>The M-step: fades the counts, adds those of some paths, and perhaps fits the back-offs again.</summary>
    public void Update(float fade, PathTallies paths, bool refit, RandomStream random)
    {
        Workers.For(2, (self: this, paths), static (job, table) =>
            (table == 0 ? job.self.Moves : job.self.Words).Counts.Take(table == 0 ? job.paths.Moved : job.paths.Emitted));
        Moves.Counts.FadeAndAdd(fade, paths.Unit, random.Fork("moves"));
        Words.Counts.FadeAndAdd(fade, paths.Unit, random.Fork("words"));
        if (refit)
        {
            Moves.BackOff.Follow(Moves.Counts, KeptOfMoves);
            Words.BackOff.Follow(Words.Counts, KeptOfWords);
        }

        Moves.Refresh();
        Words.Refresh();
    }

    /// <summary>A new estimate of at least as many states, without the dead ones, and with similar ones side by side.</summary>
    public PrunedEstimate Grown(int size, RandomStream random)
    {
        var copies = new StateCopies(Words.Totals, StateOrder.Of(Embed()), size, random);
        (BackedCounts moves, BackedCounts words) = Divided(copies, ClassesFor(size), Prior);
        return new(moves, words);
    }

    /// <summary>A copy with the counts of further paths. It shares the back-offs, and must not fit them again.</summary>
    public PrunedEstimate With(PathTallies further, RandomStream random)
    {
        static BackedCounts Copy(SmoothedCounts table) => new(FadingCounts.Of(table.Counts.ToMatrix()), table.BackOff);

        var copy = new PrunedEstimate(Copy(Moves), Copy(Words));
        copy.Update(fade: 1, further, refit: false, random);
        return copy;
    }

    /// <summary>The model to save, which has only the living states.</summary>
    public SparseRankTables ToTables(RandomStream random)
    {
        (BackedCounts moves, BackedCounts words) = Divided(Living(random), Moves.BackOff.Classes, SavedTables.Prior);
        moves.BackOff.Refit(moves.Counts, FitsToSave);
        words.BackOff.Refit(words.Counts, FitsToSave);
        return SavedTables.Of(moves, words);
    }

    /// <summary>A committee with this run as a further member.</summary>
    public Committee Join(Committee committee, int[] path, RandomStream random)
    {
        StateCopies living = Living(random);
        (BackedCounts moves, BackedCounts words) = Divided(living, MostClasses, Prior);
        int[] renumbered = Array.ConvertAll(path, state => state >= 0 && living.OfState[state] is [int copy] ? copy : -1);
        return new(
            [.. committee.Members, new(moves.Counts.ToMatrix(), words.Counts.ToMatrix(), renumbered)], words.BackOff.RowCounts);
    }

    private static int ClassesFor(int states) => states < StatesForMostClasses ? MostClasses / 2 : MostClasses;

    private StateCopies Living(RandomStream random) => new(Words.Totals, Enumerable.Range(0, States), null, random);

    private (BackedCounts Moves, BackedCounts Words) Divided(StateCopies copies, int classes, float prior)
    {
        BackedCounts Divide(SmoothedCounts table, (int, float)[] rows) =>
            new(table.Counts.Divide(copies, rows), table.BackOff.Divide(copies, rows, classes, prior));

        return (
            Divide(Moves, [.. copies.Origins, (States, 1)]),
            Divide(Words, [.. Enumerable.Range(0, Words.Counts.Rows).Select(word => (word, 1f))]));
    }

    // The roots of a state's classes: by the words that it emits, and with half the weight by the states that lead to it.
    private Matrix<float> Embed()
    {
        int classes = Words.BackOff.Classes;
        Matrix<float> points = Matrix.Uninitialized<float>(States, 2 * classes);
        for (int state = 0; state < States; state++)
        {
            Span<float> point = points[state];
            Words.BackOff.ClassesOfState(state, point[..classes]);
            Moves.BackOff.ClassesOfState(state, point[classes..]);
            TensorPrimitives.Multiply(point[classes..], 0.5f, point[classes..]);
            TensorPrimitives.Sqrt(point, point);
        }

        return points;
    }
}
