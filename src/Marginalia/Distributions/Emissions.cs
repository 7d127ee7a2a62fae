using System.Numerics;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Distributions;

/// <summary>
/// One distribution for each state. Never changes. Fitting goes through a table of sufficient statistics, which add up
/// across batches, and in which a conjugate prior is a set of pseudo-observations.
/// </summary>
internal abstract class Emissions(int states) : Densities(states)
{
    /// <summary>A state with less weight than this keeps its parameters.</summary>
    public const double LeastWeight = 1e-8;

    /// <summary>Added to the count of whatever is allowed, so that it stays possible and every row has a total.</summary>
    public const double LeastCount = 1e-12;

    private const int PriorSample = 1000;
    private const double Huge = 1e100;

    public abstract double FreeParameters { get; }

    /// <summary>
    /// Adds a prior's statistics, and returns its log density at these parameters, up to a constant. Each state gets so
    /// many pseudo-observations, spread over an even sample of the data.
    /// </summary>
    public virtual double AddPrior(Observations data, double strength, Matrix<double> statistics)
    {
        int count = Math.Min(PriorSample, data.WholeSteps);
        int[] own = [.. data.EvenSample(count).Select(data.OwnStep).Where(step => step != Observations.None)];
        var steps = new Steps(data, own, new Arena<double>());
        Matrix<double> pseudo = NewStatistics();
        Matrix<double> logs = Matrix.Uninitialized<double>(own.Length, States);
        if (own.Length > 0)
        {
            AddStatistics(steps, Matrix.Of(own.Length, States, (_, _) => strength / count), pseudo);
            LogDensities(steps, logs);
        }

        data.Processes.Sum(pseudo);
        pseudo.AddTo(statistics);
        return strength / count * data.Processes.Total(logs.ToRows().Sum(row => row.Where(double.IsFinite).Sum()));
    }

    /// <summary>The distributions that fit the statistics best. What is impossible in these stays impossible.</summary>
    public abstract Emissions Estimate(Matrix<double> statistics, Observations data);

    /// <summary>Adds the tables, in which each state has the same number of rows.</summary>
    public abstract void Write(ModelFile file);

    /// <summary>Says what is wrong with a value, or null if it can be observed.</summary>
    public virtual string? Refuse(int column, double value) => RefuseHuge(value);

    /// <summary>Whether only <see cref="RefuseHuge"/> refuses, so that <see cref="HasHuge"/> can check them all.</summary>
    public virtual bool RefusesOnlyHuge => false;

    public static string? RefuseHuge(double value) => Math.Abs(value) <= Huge ? null : "a finite number, up to 1e100 in size";

    public static bool HasHuge(Matrix<double> values)
    {
        // Rows that lie end to end are read many at once.
        int each = values.Stride == values.Columns ? 4096 : 1;
        bool isFound = false;
        Workers.ForRows(Workers.Pieces(values.Rows, each), (long)each * values.Columns, values, (all, part) =>
        {
            if (AnyHuge(all.SliceRows(part * each, Math.Min(each, all.Rows - (part * each))).Cells))
            {
                isFound = true;
            }
        });
        return isFound;
    }

    /// <summary>A value as a table shows it: the number, or the category that it stands for.</summary>
    public virtual object Spell(int column, double value) => value;

    /// <summary>Fills one step of the data with a draw from a state, given the steps before it.</summary>
    public abstract void Draw(int state, Observations data, int step, Random random);

    /// <summary>
    /// The states, each with a column, whose variance has fallen to its floor: they sit on values that repeat, or on very few.
    /// </summary>
    /// <param name="floors">The columns' floors from their resolutions.</param>
    /// <param name="variances">The columns' variances in the training data.</param>
    public (int State, int Column)[] Collapsed(double[] floors, IEnumerable<double> variances)
    {
        // A posterior mean lies a little above the floor. A floor that is nearly the column's whole variance tells nothing.
        double[] near = [.. floors.Zip(variances, (floor, whole) =>
            floor > whole / 2 ? 0 : 1.1 * Math.Max(floor, Covariance.Floor * whole))];
        return [.. Enumerable.Range(0, States).SelectMany(state => CollapsedColumns(state, near).Select(at => (state, at)))];
    }

    /// <summary>The columns in which a state's variance is no more than these.</summary>
    public virtual IEnumerable<int> CollapsedColumns(int state, double[] floors) => [];

    /// <summary>A state's mean at a step given the steps before it, or null if the family has none.</summary>
    public virtual double[]? Mean(int state, Observations data, int step) => null;

    /// <summary>One column at a step, given the steps before it and each state's chance. Null if it is not known.</summary>
    public virtual Margin? MarginOf(double[] shares, int column, Observations data, int step) => null;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool AnyHuge(ReadOnlySpan<double> values)
    {
        for (; values.Length >= Vector<double>.Count; values = values[Vector<double>.Count..])
        {
            if (Vector.GreaterThanAny(Vector.Abs(new Vector<double>(values)), new Vector<double>(Huge)))
            {
                return true;
            }
        }

        foreach (double value in values)
        {
            if (Math.Abs(value) > Huge)
            {
                return true;
            }
        }

        return false;
    }
}
