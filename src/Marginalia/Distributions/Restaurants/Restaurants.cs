using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>So many tables that serve one dish to so many customers each.</summary>
internal readonly record struct TableGroup(int Size, int Count);

/// <summary>
/// Pitman-Yor Chinese restaurants. Dishes are numbered across all of them, and each is served by one. Customers are
/// exchangeable, so a dish keeps only how many of its tables have each size. Changes can be taken back.
/// </summary>
internal sealed class Restaurants(int count)
{
    private readonly int[] customers = new int[count];
    private readonly int[] tables = new int[count];
    private readonly List<(int Restaurant, int Dish, int From, int To)> journal = [];
    private Dish[] dishes = [];

    public double[] Discounts { get; } = [.. Enumerable.Repeat(0.5, count)];

    public double[] Strengths { get; } = [.. Enumerable.Repeat(1.0, count)];

    /// <summary>Every dish with customers is numbered below this.</summary>
    public int DishLimit => dishes.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Customers(int dish) => dish < dishes.Length ? dishes[dish].Customers : 0;

    public int Tables(int dish) => dish < dishes.Length ? dishes[dish].Tables : 0;

    /// <summary>A dish's tables, from the smallest.</summary>
    public ReadOnlySpan<TableGroup> Groups(int dish) => dish < dishes.Length
        ? CollectionsMarshal.AsSpan(dishes[dish].Groups)
        : [];

    /// <summary>The chance that the next customer joins a table with this dish: (n_dish - a K_dish) / (n + b).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Joining(int restaurant, int dish) => Customers(dish) == 0
        ? 0
        : (dishes[dish].Customers - (Discounts[restaurant] * dishes[dish].Tables))
            / (customers[restaurant] + Strengths[restaurant]);

    /// <summary>The chance that the next customer opens a table: (a K + b) / (n + b).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Opening(int restaurant) =>
        ((Discounts[restaurant] * tables[restaurant]) + Strengths[restaurant]) / (customers[restaurant] + Strengths[restaurant]);

    /// <summary>Seats a customer at a new table.</summary>
    public void Open(int restaurant, int dish) => Record(restaurant, dish, 0, 1);

    /// <summary>Seats a customer at one of the dish's tables, chosen by its discounted size.</summary>
    public void Join(int restaurant, int dish, ref RandomStream random)
    {
        int size = Choose(dish, Discounts[restaurant], ref random);
        Record(restaurant, dish, size, size + 1);
    }

    /// <summary>Takes away one of the dish's customers, any being as likely. True if that closes a table.</summary>
    public bool Leave(int restaurant, int dish, ref RandomStream random)
    {
        int size = Choose(dish, 0, ref random);
        Record(restaurant, dish, size, size - 1);
        return size == 1;
    }

    /// <summary>Adds tables, for good.</summary>
    public void Add(int restaurant, int dish, TableGroup group) => Change(restaurant, dish, group.Size, group.Count);

    /// <summary>Makes the changes so far permanent.</summary>
    public void Keep() => journal.Clear();

    /// <summary>Takes back every change since the last <see cref="Keep"/>.</summary>
    public void Undo()
    {
        for (int index = journal.Count - 1; index >= 0; index--)
        {
            (int restaurant, int dish, int from, int to) = journal[index];
            Change(restaurant, dish, to, -1);
            Change(restaurant, dish, from, 1);
        }

        journal.Clear();
    }

    /// <summary>Gives the dishes new numbers, below a limit. One that gets -1 must have no customers.</summary>
    public void Renumber(ReadOnlySpan<int> newNumbers, int limit)
    {
        var moved = new Dish[limit + (limit / 2)];
        for (int dish = 0; dish < Math.Min(dishes.Length, newNumbers.Length); dish++)
        {
            if (newNumbers[dish] >= 0)
            {
                moved[newNumbers[dish]] = dishes[dish];
            }
        }

        dishes = moved;
        journal.Clear();
    }

    /// <summary>Each restaurant's tables, whatever they serve.</summary>
    public Seating[] Seatings()
    {
        var groups = new List<TableGroup>?[count];
        foreach (Dish dish in dishes)
        {
            foreach (TableGroup group in CollectionsMarshal.AsSpan(dish.Groups))
            {
                Merge(groups[dish.Restaurant] ??= [], group.Size, group.Count);
            }
        }

        return [.. groups.Select((sizes, restaurant) => new Seating(sizes ?? [], customers[restaurant], tables[restaurant]))];
    }

    /// <summary>
    /// Draws the hyperparameters of the restaurants in use, if asked, and returns the seatings' log probability.
    /// </summary>
    /// <param name="random">The numbers to draw with, or null to leave the hyperparameters as they are.</param>
    /// <param name="keepsDiscounts">Whether only the strengths are drawn.</param>
    public double Resample(RandomStream? random, bool keepsDiscounts)
    {
        double logProbability = 0;
        foreach ((int restaurant, Seating seating) in Seatings().Index().Where(entry => entry.Item.Customers > 0))
        {
            if (random?.Fork(restaurant) is { } draws)
            {
                (Discounts[restaurant], Strengths[restaurant]) =
                    seating.Resample(Discounts[restaurant], Strengths[restaurant], keepsDiscounts, ref draws);
            }

            logProbability += seating.LogProbability(Discounts[restaurant], Strengths[restaurant]);
        }

        return logProbability;
    }

    private static void Merge(List<TableGroup> groups, int size, int change)
    {
        Span<TableGroup> sorted = CollectionsMarshal.AsSpan(groups);
        int place = 0;
        while (place < sorted.Length && sorted[place].Size < size)
        {
            place++;
        }

        if (place == sorted.Length || sorted[place].Size != size)
        {
            groups.Insert(place, new TableGroup(size, change));
        }
        else if (sorted[place].Count + change == 0)
        {
            groups.RemoveAt(place);
        }
        else
        {
            sorted[place] = new TableGroup(size, sorted[place].Count + change);
        }
    }

    private int Choose(int dish, double discount, ref RandomStream random)
    {
        ReadOnlySpan<TableGroup> groups = Groups(dish);
        double left = random.NextDouble() * (dishes[dish].Customers - (discount * dishes[dish].Tables));
        for (int place = groups.Length - 1; place > 0; place--)
        {
            left -= groups[place].Count * (groups[place].Size - discount);
            if (left < 0)
            {
                return groups[place].Size;
            }
        }

        return groups[0].Size;
    }

    private void Record(int restaurant, int dish, int from, int to)
    {
        journal.Add((restaurant, dish, from, to));
        Change(restaurant, dish, from, -1);
        Change(restaurant, dish, to, 1);
    }

    /// <summary>Adds or removes tables of one size. Size zero stands for no table.</summary>
    private void Change(int restaurant, int number, int size, int change)
    {
        if (size == 0)
        {
            return;
        }

        if (number >= dishes.Length)
        {
            Array.Resize(ref dishes, 2 * (number + 1));
        }

        ref Dish dish = ref dishes[number];
        Merge(dish.Groups ??= [], size, change);
        dish.Restaurant = restaurant;
        dish.Customers += size * change;
        dish.Tables += change;
        customers[restaurant] += size * change;
        tables[restaurant] += change;
    }

    private struct Dish
    {
        public int Restaurant;
        public int Customers;
        public int Tables;
        public List<TableGroup>? Groups;
    }
}
