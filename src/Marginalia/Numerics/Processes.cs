using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia;

/// <summary>
/// The processes that train one model together. Each holds every <see cref="Count"/>th item of the data and a copy of the
/// model, and the copies stay equal because all apply the same sums.
/// </summary>
/// <remarks>
/// Give the same one to <see cref="TrainingOptions.Processes"/> in every process, with the same data and options. The
/// Marginalia.Mpi package has one for Open MPI, and another transport needs only <see cref="AllReduce"/>.
/// </remarks>
/// <param name="rank">This process's number, from 0.</param>
/// <param name="count">How many there are.</param>
public abstract class Processes(int rank, int count)
{
    private byte[] packed = [];

    /// <summary>A process that trains by itself.</summary>
    public static Processes Alone { get; } = new Single();

    /// <summary>This process's number. Only number 0 writes files.</summary>
    public int Rank => rank;

    /// <summary>How many processes there are.</summary>
    public int Count => count;

    internal bool IsAlone => count == 1;

    /// <summary>Whether this is the process that writes files and talks to the user.</summary>
    internal bool IsFirst => rank == 0;

    internal bool Holds(int item) => count == 1 || item % count == rank;

    /// <summary>The items that this process holds, in their order.</summary>
    internal ReadOnlyMemory<int> Own(ReadOnlyMemory<int> items) => IsAlone ? items : Array.FindAll(items.ToArray(), Holds);

    // Every method below is collective: all processes call it, in the same order, from the thread that trains.

    /// <summary>Replaces each number with its sum over the processes.</summary>
    /// <typeparam name="T">int, long, float or double.</typeparam>
    internal void Sum<T>(Span<T> values)
        where T : unmanaged
    {
        if (!IsAlone && !values.IsEmpty)
        {
            AllReduce(values);
        }
    }

    internal void Sum<T>(Matrix<T> values)
        where T : unmanaged => Reduce<T, T>(values);

    internal T Total<T>(T value)
        where T : unmanaged
    {
        Sum(new Span<T>(ref value));
        return value;
    }

    /// <summary>Completes values of which each is zero in all processes but one. Every bit is kept, even of a NaN.</summary>
    internal void Merge<T>(Span<T> values)
        where T : unmanaged => Sum(MemoryMarshal.Cast<T, int>(values));

    internal void Merge<T>(Matrix<T> values)
        where T : unmanaged => Reduce<T, int>(values);

    internal bool Any(bool holds) => Total(holds ? 1 : 0) > 0;

    internal bool All(bool holds) => !Any(!holds);

    /// <summary>The first process's value, for whatever differs between them and decides something, such as the time.</summary>
    internal T OfFirst<T>(T value)
        where T : unmanaged
    {
        value = IsFirst ? value : default;
        Merge(new Span<T>(ref value));
        return value;
    }

    /// <summary>Sums in place, with the same result in every process. All call it together, with spans of one length.</summary>
    /// <typeparam name="T">int, long, float or double.</typeparam>
    /// <param name="values">This process's terms, and afterwards the sums.</param>
    protected abstract void AllReduce<T>(Span<T> values)
        where T : unmanaged;

    // Rows with gaps between them are packed, so that a matrix is one message.
    private void Reduce<T, TSummed>(Matrix<T> values)
        where T : unmanaged
        where TSummed : unmanaged
    {
        if (IsAlone || values.IsEmpty)
        {
            return;
        }

        int length = values.Rows * values.Columns;
        if (values.Stride == values.Columns || values.Rows == 1)
        {
            AllReduce(MemoryMarshal.Cast<T, TSummed>(MemoryMarshal.CreateSpan(ref values.Origin, length)));
            return;
        }

        int bytes = checked(values.Rows * MemoryMarshal.AsBytes(values[0]).Length);
        Span<T> all = MemoryMarshal.Cast<byte, T>(Buffers.Reserve(ref packed, bytes));
        for (int row = 0; row < values.Rows; row++)
        {
            values[row].CopyTo(all[(row * values.Columns)..]);
        }

        AllReduce(MemoryMarshal.Cast<T, TSummed>(all));
        for (int row = 0; row < values.Rows; row++)
        {
            all.Slice(row * values.Columns, values.Columns).CopyTo(values[row]);
        }
    }

    private sealed class Single() : Processes(rank: 0, count: 1)
    {
        protected override void AllReduce<T>(Span<T> values)
        {
            // A sum over one process is its own value.
        }
    }
}
