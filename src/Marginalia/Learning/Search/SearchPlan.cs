namespace Marginalia.Learning.Search;

/// <summary>What a <see cref="ComponentSearch"/> chooses among, and on what data.</summary>
/// <param name="Least">The fewest components.</param>
/// <param name="Most">The most.</param>
/// <param name="Restarts">How many fresh starts to race, or null for the usual number.</param>
/// <param name="Items">The rows or steps of the whole data.</param>
/// <param name="Columns">The numbers in each, or zero for symbols.</param>
/// <param name="ComponentParameters">The free parameters of one component's density.</param>
/// <param name="Sample">Gives a sample of about so many items, the same in every process.</param>
internal sealed record SearchPlan(
    int Least, int Most, int? Restarts, int Items, int Columns, double ComponentParameters, Func<int, ISearchSpace> Sample)
{
    /// <summary>Whether components have priors, which keep even the smallest from collapsing.</summary>
    public bool IsBayesian { get; init; }

    public bool IsFixed => Least == Most;

    /// <summary>
    /// The items that fix a component's spread: two more than the columns for a full covariance, three for variances.
    /// </summary>
    public int FewestItems =>
        Columns == 0 || IsBayesian ? 1 : (int)Math.Clamp((2 * ComponentParameters / Columns) - 1, 1, Columns + 2);

    /// <summary>The directions in which so few items leave a component's spread open.</summary>
    public double OpenDirections(double items) =>
        FewestItems < 3 ? 0 : Columns * Math.Max(0, FewestItems - items) / (FewestItems - 1);

    /// <summary>
    /// Roughly the nanoseconds that an iteration takes for each item. Work is counted in these, never by a clock.
    /// </summary>
    public double Cost(int size) =>
        100 + (size * (5 + (size / 8.0))) + (Columns == 0 ? 0 : ComponentParameters * (1.5 + (size / 10.0)));
}

/// <summary>How hard a <see cref="Ladder"/> tries.</summary>
/// <param name="Reach">How many sizes above the leader it looks.</param>
/// <param name="Splits">How many splits it races in a move.</param>
/// <param name="Merges">How many merges.</param>
/// <param name="FirstStarts">How many fresh starts open the search.</param>
/// <param name="FreshStarts">How many fresh starts join the first race of a size.</param>
/// <param name="Returns">Whether it also splits the size below the leader, and probes a far larger one.</param>
/// <param name="MostPasses">The most passes of one start.</param>
/// <param name="Work">The work after which it only grows.</param>
internal sealed record Effort(
    int Reach, int Splits, int Merges, int FirstStarts, int FreshStarts, bool Returns, int MostPasses, double Work)
{
    /// <summary>Work that is too little to be worth saving.</summary>
    public const double SmallWork = 5e8;

    /// <summary>How many of the first starts may run to the end.</summary>
    public int Finalists { get; init; } = 2;
}
