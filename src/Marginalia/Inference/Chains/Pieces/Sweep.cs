using System.Runtime.CompilerServices;

namespace Marginalia.Inference.Chains;

/// <summary>
/// Finds the exact belief at each cut of the long sequences, from all the steps on one side of it. Most chains forget their
/// past, so it is guessed from a window of steps just before the cut and checked against the piece that ends there. A piece
/// whose guess was wrong is run again from the true belief.
/// </summary>
/// <param name="cutting">The cuts.</param>
/// <param name="direction">1 to run forward in time, or -1 to run backward.</param>
/// <param name="run">Runs pieces in that direction.</param>
internal sealed class Sweep(Cutting cutting, int direction, Func<Piece[], Outcome[]> run)
{
    public const int LongestWindow = 384;
    public const int UsualWindow = 128;
    private const int ProbeWindow = 48;
    private const int Probes = 16;

    // Two beliefs agree if no node's probability differs by a larger share than this.
    private const double Agreement = 1e-11;

    private readonly Cutting.Stretch[] stretches = cutting.Stretches;
    private readonly double[] ones = new double[cutting.Chain.Width];
    private readonly int[] guessed = Guessed(cutting.Stretches, direction);

    /// <summary>For each stretch, the logarithms of the nodes' weights where the sweep enters it.</summary>
    public double[][] Entries { get; } = new double[cutting.Stretches.Length][];

    /// <summary>What each gave from its entry, or null if it has not been run.</summary>
    public Outcome?[] Outcomes { get; } = new Outcome?[cutting.Stretches.Length];

    /// <summary>The share of a piece's log weight by which rounding may also have moved its last belief.</summary>
    public double Rounding { get; init; }

    private double[] Opening => direction > 0 ? cutting.Chain.LogStart : cutting.Chain.LogFinal ?? ones;

    /// <summary>The steps after which the chain will have forgotten, by how much a few short windows forget.</summary>
    public int Window()
    {
        if (guessed.Length < 4 * Probes)
        {
            return UsualWindow;
        }

        int[] probed = [.. Enumerable.Range(0, Probes).Select(probe => guessed[(int)((long)guessed.Length * probe / Probes)])];
        IEnumerable<Piece> Windows(int steps) => probed.Select(number => WindowOf(number, steps));
        Outcome[] outcomes = run([.. Windows(3 * ProbeWindow), .. Windows(ProbeWindow)]);
        double gap = Enumerable.Range(0, Probes).Max(probe => Gap(outcomes[probe].LogBelief, outcomes[Probes + probe].LogBelief));

        // The aim is far inside the agreement, as some of the many cuts forget more slowly than any of these few.
        double forgotten = Math.Max(0, -Math.Log(gap)) / -Math.Log(Agreement / 1e5);
        return (int)Math.Clamp(ProbeWindow / forgotten, ProbeWindow, LongestWindow);
    }

    public void Guess(int window)
    {
        Array.Fill(Entries, Opening);
        Outcome[] outcomes = run(Array.ConvertAll(guessed, number => WindowOf(number, window)));
        for (int place = 0; place < guessed.Length; place++)
        {
            Entries[guessed[place]] = outcomes[place].LogBelief;
        }
    }

    /// <summary>Corrects the entries until each agrees with the outcome before it.</summary>
    /// <param name="redo">Fills in the outcomes of some stretches. By default they are only run.</param>
    public void Settle(Action<int[]>? redo = null)
    {
        redo ??= Redo;
        redo([.. Enumerable.Range(0, stretches.Length).Where(number => Outcomes[number] is null)]);

        // A second round, from the beliefs that whole pieces gave, settles chains that forget slowly.
        int[] wrong = Array.FindAll(guessed, Correct);
        if (wrong.Length > 0)
        {
            redo(wrong);
            foreach (int number in guessed.Where(Correct))
            {
                redo([number]);
            }
        }
    }

    /// <summary>Adds each stretch's log weight to its sequence's total.</summary>
    public void AddTo(double[] totals)
    {
        for (int number = 0; number < stretches.Length; number++)
        {
            totals[stretches[number].Place] += Outcomes[number]!.LogWeight;
        }
    }

    public Piece PieceOf(int number)
    {
        Cutting.Stretch stretch = stretches[number];
        return direction > 0
            ? new(stretch.First, stretch.Length, Entries[number], stretch.Closes ? cutting.Chain.LogFinal : null, !stretch.Closes)
            : new(stretch.Last, stretch.Length, Entries[number], null, !stretch.Opens);
    }

    /// <summary>The stretches that follow another, in the sweep's order.</summary>
    private static int[] Guessed(Cutting.Stretch[] stretches, int direction)
    {
        List<int> numbers = [];
        for (int place = 0; place < stretches.Length; place++)
        {
            int number = direction > 0 ? place : stretches.Length - 1 - place;
            if (!(direction > 0 ? stretches[number].Opens : stretches[number].Closes))
            {
                numbers.Add(number);
            }
        }

        return [.. numbers];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Gap(double[] guess, double[] truth)
    {
        double gap = 0;
        for (int node = 0; node < guess.Length; node++)
        {
            gap = guess[node] == truth[node] ? gap : Math.Max(gap, Math.Abs(guess[node] - truth[node]));
        }

        return gap;
    }

    private Piece WindowOf(int number, int window)
    {
        int before = cutting.StepsBefore(stretches[number], direction);
        int steps = Math.Min(window, before);
        int cut = direction > 0 ? stretches[number].First : stretches[number].Last;
        return new Piece(cut - (direction * steps), steps + 1, steps == before ? Opening : ones, null, SharesLast: true);
    }

    private bool Correct(int number)
    {
        (double logWeight, double[] truth) = Outcomes[number - direction]!;
        double rounding = double.IsFinite(logWeight) ? Rounding * Math.Abs(logWeight) : 0;
        bool isWrong = !(Gap(Entries[number], truth) <= Agreement + rounding);
        Entries[number] = isWrong ? truth : Entries[number];
        return isWrong;
    }

    private void Redo(int[] chosen)
    {
        Outcome[] outcomes = run(Array.ConvertAll(chosen, PieceOf));
        for (int place = 0; place < chosen.Length; place++)
        {
            Outcomes[chosen[place]] = outcomes[place];
        }
    }
}
