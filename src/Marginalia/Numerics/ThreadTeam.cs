using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace Marginalia.Numerics;

/// <summary>
/// The process's worker threads. A recursion starts a loop every few microseconds, far quicker than the thread pool
/// wakes, so idle members spin briefly before they sleep.
/// </summary>
internal static class ThreadTeam
{
    private static readonly long SpinTicks = Stopwatch.Frequency / 2000;
    private static readonly List<Member> Members = [];
    private static int taken;
    private static Job? current;
    private static int threadsWanted;
    private static int unclaimed;
    private static int unfinished;
    private static ExceptionDispatchInfo? failure;

    /// <summary>Runs the loop on the team and the calling thread. False if the team is in use.</summary>
    public static bool TryRun<TState>(int count, int group, int threads, TState state, Action<TState, int> body)
    {
        if (Interlocked.CompareExchange(ref taken, 1, 0) != 0)
        {
            return false;
        }

        Job<TState> job = Job<TState>.Instance;
        try
        {
            job.Set(count, group, state, body);
            Run(job, Math.Min(threads, job.Tasks));
            return true;
        }
        finally
        {
            job.Forget();
            Volatile.Write(ref taken, 0);
        }
    }

    private static void Run(Job job, int threads)
    {
        while (Members.Count < threads - 1)
        {
            Members.Add(new Member(Members.Count + 1));
        }

        current = job;
        failure = null;
        threadsWanted = threads;
        unfinished = job.Tasks;
        Interlocked.Exchange(ref unclaimed, job.Tasks);
        for (int index = 0; index < threads - 1; index++)
        {
            Members[index].Wake();
        }

        using (Workers.Limit(1))
        {
            Work(place: 0);
        }

        SpinWait wait = default;
        while (Volatile.Read(ref unfinished) > 0)
        {
            wait.SpinOnce(sleep1Threshold: 100_000);
        }

        failure?.Throw();
    }

    private static bool HasWork(int place) =>
        Volatile.Read(ref unclaimed) > 0 && place < Volatile.Read(ref threadsWanted);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Work(int place)
    {
        while (HasWork(place))
        {
            int left = Volatile.Read(ref unclaimed);
            if (left <= 0 || Interlocked.CompareExchange(ref unclaimed, left - 1, left) != left)
            {
                continue;
            }

            // The job is read after the claim: it cannot end, and so cannot change, until this task is done.
            Job job = current!;
            try
            {
                if (failure is null)
                {
                    job.Run(job.Tasks - left);
                }
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
            }

            Interlocked.Decrement(ref unfinished);
        }
    }

    private abstract class Job
    {
        public int Tasks { get; protected set; }

        public abstract void Run(int task);
    }

    private sealed class Job<TState> : Job
    {
        public static readonly Job<TState> Instance = new();
        private (int Count, int Group, TState State, Action<TState, int> Body) loop;

        public void Set(int count, int group, TState state, Action<TState, int> body)
        {
            loop = (count, group, state, body);
            Tasks = Workers.Pieces(count, group);
        }

        public void Forget() => loop = default;

        public override void Run(int task)
        {
            int first = task * loop.Group;
            int end = first + Math.Min(loop.Group, loop.Count - first);
            for (int index = first; index < end; index++)
            {
                loop.Body(loop.State, index);
            }
        }
    }

    private sealed class Member
    {
        private readonly object gate = new();
        private readonly int place;
        private int asleep;

        public Member(int place)
        {
            this.place = place;
            new Thread(Serve) { IsBackground = true, Name = "Marginalia worker" }.UnsafeStart();
        }

        public void Wake()
        {
            if (Volatile.Read(ref asleep) == 1)
            {
                lock (gate)
                {
                    Monitor.Pulse(gate);
                }
            }
        }

        private void Serve()
        {
            using Workers.Scope serial = Workers.Limit(1);
            while (true)
            {
                Work(place);
                long deadline = Stopwatch.GetTimestamp() + SpinTicks;
                while (!HasWork(place) && Stopwatch.GetTimestamp() < deadline)
                {
                    Thread.SpinWait(4);
                }

                Sleep();
            }
        }

        private void Sleep()
        {
            if (HasWork(place))
            {
                return;
            }

            lock (gate)
            {
                Interlocked.Exchange(ref asleep, 1);
                while (!HasWork(place))
                {
                    Monitor.Wait(gate);
                }

                asleep = 0;
            }
        }
    }
}
