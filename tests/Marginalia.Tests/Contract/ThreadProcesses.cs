using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Marginalia.Cli;
using Marginalia.Cli.Output;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Contract;

/// <summary>Threads that stand in for processes, and fail if they ever ask for different sums.</summary>
internal sealed class ThreadProcesses(int rank, Array[] posted, Barrier barrier, CancellationToken ended)
    : Processes(rank, posted.Length)
{
    /// <summary>Runs a function once for each process. One that fails stops the others, as under mpirun.</summary>
    public static TResult[] Run<TResult>(int count, Func<Processes, TResult> work, Func<TResult, bool>? hasFailed = null)
    {
        var posted = new Array[count];
        using var barrier = new Barrier(count);
        using var ended = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        TResult Work(int rank)
        {
            TResult result = work(new ThreadProcesses(rank, posted, barrier, ended.Token));
            if (hasFailed?.Invoke(result) == true)
            {
                ended.CancelAfter(TimeSpan.FromSeconds(1));
            }

            return result;
        }

        Task<TResult>[] tasks = [.. Enumerable.Range(0, count).Select(rank => Task.Factory.StartNew(
            () => Work(rank), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
        return Array.ConvertAll(tasks, task => task.Result);
    }

    public static ToolRun[] RunTool(int count, params string[] arguments) => Run(
        count,
        processes =>
        {
            using var output = new StringWriter();
            using var error = new StringWriter();
            using var terminal = new Terminal(output, error, isLive: false) { Processes = processes };
            return new ToolRun(Tool.Run(arguments, terminal), output.ToString(), error.ToString());
        },
        run => run.Status != 0);

    protected override void AllReduce<T>(Span<T> values)
    {
        posted[Rank] = values.ToArray();
        barrier.SignalAndWait(ended);
        values.Clear();
        foreach (Array part in posted)
        {
            Assert.Equal((typeof(T[]), values.Length), (part.GetType(), part.Length));
            switch (part)
            {
                case float[] floats:
                    Add(floats, MemoryMarshal.Cast<T, float>(values));
                    break;
                case double[] doubles:
                    Add(doubles, MemoryMarshal.Cast<T, double>(values));
                    break;
                case long[] longs:
                    Add(longs, MemoryMarshal.Cast<T, long>(values));
                    break;
                default:
                    Add((int[])part, MemoryMarshal.Cast<T, int>(values));
                    break;
            }
        }

        barrier.SignalAndWait(ended);
    }

    private static void Add<TNumber>(TNumber[] part, Span<TNumber> sum)
        where TNumber : System.Numerics.INumber<TNumber> => TensorPrimitives.Add(sum, part, sum);
}
