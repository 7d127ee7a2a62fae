using Marginalia.Inference.FactorGraphs;
using Marginalia.Numerics;

namespace Marginalia;

/// <summary>
/// The non-negative weights of a terminal: a full table, or a CP form, which is a sum of outer products and is never
/// multiplied out for a sum-product. It never changes.
/// </summary>
public sealed class FggFactor
{
    private readonly int[] shape;
    private readonly Lazy<Weights> whole;

    // The numbers as they were given, so that they are written back to the last digit.
    private readonly double[][]? given;

    internal FggFactor(int[] shape, int? rank, Weights[] tables, double[][]? given = null)
    {
        this.shape = shape;
        this.given = given;
        Rank = rank;
        Tables = tables;
        whole = new(() => rank is { } ranks ? new Elimination(CpForm.Graph(shape, ranks)).Run(tables) : tables[0]);
    }

    /// <summary>The number of values of each node.</summary>
    public IReadOnlyList<int> Shape => shape.AsReadOnly();

    /// <summary>The number of outer products of a CP form, or null for a full table.</summary>
    public int? Rank { get; }

    /// <summary>The full table alone, or a rank × size table for each node.</summary>
    internal Weights[] Tables { get; }

    internal Weights Whole => whole.Value;

    /// <summary>A full table.</summary>
    /// <param name="shape">The number of values of each node; empty for a single number.</param>
    /// <param name="weights">The entries, with the last node's value changing fastest.</param>
    /// <exception cref="InputException">A weight is negative or not finite, or their number does not fit the shape.</exception>
    public static FggFactor FromTable(IEnumerable<int> shape, IEnumerable<double> weights)
    {
        int[] sizes = [.. shape];
        double[] values = [.. weights];
        return sizes.All(size => size > 0) && values.Length == sizes.Aggregate(1.0, (entries, size) => entries * size)
            ? Of(sizes, null, [values])
            : throw new InputException(
                Invariant(
                    $"{values.Length:N0} weights do not fill the shape [{string.Join(", ", sizes)}]. Give one for each entry."));
    }

    /// <summary>The CP form Σ_q modes[0][q] ⊗ modes[1][q] ⊗ ….</summary>
    /// <param name="modes">For each node a matrix, with a row for each rank and a column for each value.</param>
    /// <exception cref="InputException">A weight is negative or not finite, or the matrices do not fit together.</exception>
    public static FggFactor FromCp(params double[][][] modes)
    {
        ArgumentNullException.ThrowIfNull(modes);
        bool fits = modes is [{ Length: > 0 }, ..] && modes.All(mode =>
            mode.Length == modes[0].Length && mode.All(row => row.Length > 0 && row.Length == mode[0].Length));
        return fits
            ? Of([.. modes.Select(mode => mode[0].Length)], modes[0].Length, [.. modes.Select(
                mode => mode.SelectMany(row => row).ToArray())])
            : throw new InputException("This is no CP form. Give a matrix for each node, each with one row for each rank.");
    }

    /// <summary>The entries of the full table, with the last node's value changing fastest.</summary>
    /// <exception cref="InputException">A CP form is too large to multiply out.</exception>
    public double[] ToArray() => Rank is null ? [.. Numbers(0)] : Whole.ToArray();

    /// <summary>The matrices of a CP form, as <see cref="FromCp"/> takes them; none for a full table.</summary>
    public double[][][] ToModes() => Rank is null ? [] : [.. shape.Select((size, mode) => Numbers(mode).Chunk(size).ToArray())];

    /// <summary>
    /// A non-negative CP decomposition, by least squares. It has fewer ranks than asked if fewer are plainly exact.
    /// </summary>
    /// <param name="options">The rank and the effort.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="InputException">The factor is a single number, or an option is out of range.</exception>
    public CpFit Decompose(CpOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.Check();
        using Workers.Scope threads = Workers.Limit(options.Threads);
        if (shape.Length == 0)
        {
            throw new InputException("This factor is a single number. Choose one that has nodes.");
        }

        CpForm form = Rank <= options.Rank ? new CpForm(Rank.Value, Tables) : CpForm.Of(Whole, shape, options, cancellationToken);
        return new CpFit(new FggFactor(shape, form.Rank, form.Modes), form.Error);
    }

    /// <summary>Keeps the arrays, which have the right lengths.</summary>
    internal static FggFactor Of(int[] shape, int? rank, double[][] tables)
    {
        foreach (double[] table in tables)
        {
            if (Array.FindIndex(table, weight => !IsWeight(weight)) is >= 0 and var index)
            {
                throw new InputException(NoWeight(Invariant($"{table[index]}")));
            }
        }

        return new FggFactor(shape, rank, Array.ConvertAll(tables, table => Weights.Of(table)), tables);
    }

    internal static bool IsWeight(double value) => value >= 0 && double.IsFinite(value);

    internal static string NoWeight(string text) =>
        $"{text} is not a weight. Give a finite number of 0 or more, without quotes, and not its logarithm.";

    /// <summary>The entries of one of <see cref="Tables"/>, which the caller must not change.</summary>
    internal double[] Numbers(int table) => given?[table] ?? Tables[table].ToArray();

    /// <summary>Whether no entry rounds to zero or infinity as a plain number.</summary>
    internal bool FitsPlainNumbers() => given is not null || Tables.All(table =>
        table.ToArray().Zip(table.Logs)
            .All(entry => double.IsFinite(entry.First) && entry.First > 0 == double.IsFinite(entry.Second)));

    internal bool HasSameNumbers(FggFactor other) => this == other || (Rank == other.Rank && shape.SequenceEqual(other.shape)
        && Enumerable.Range(0, Tables.Length).All(table => Numbers(table).SequenceEqual(other.Numbers(table))));
}
