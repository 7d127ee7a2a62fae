using System.Runtime.InteropServices;

namespace Marginalia.Mpi;

/// <summary>The processes that <c>mpirun</c> started. The library is loaded only under it, so no one else needs it.</summary>
public sealed unsafe class OpenMpi : Processes
{
    // MPI_IN_PLACE and MPI_THREAD_FUNNELED in Open MPI's mpi.h.
    private const nint InPlace = 1;
    private const int OnlyOneThreadCalls = 1;

    // A message is cut into pieces, as the library keeps scratch as large as one.
    private const int MostInMessage = 1 << 22;

    private static readonly string[] LibraryNames = ["libmpi.so.40", "libmpi.so", "libmpi.40.dylib", "libmpi.dylib"];

    private readonly nint library;
    private readonly nint world;
    private readonly nint sum;
    private readonly Dictionary<Type, nint> types;
    private readonly delegate* unmanaged<nint, void*, int, nint, nint, nint, int> allReduce;

    // Open MPI's handles are the addresses of exported objects.
    private OpenMpi(nint library, int rank, int count)
        : base(rank, count)
    {
        this.library = library;
        world = Export("ompi_mpi_comm_world");
        sum = Export("ompi_mpi_op_sum");
        types = new()
        {
            [typeof(int)] = Export("ompi_mpi_int32_t"),
            [typeof(long)] = Export("ompi_mpi_int64_t"),
            [typeof(float)] = Export("ompi_mpi_float"),
            [typeof(double)] = Export("ompi_mpi_double"),
        };
        allReduce = (delegate* unmanaged<nint, void*, int, nint, nint, nint, int>)Export("MPI_Allreduce");
        int provided;
        var initialise = (delegate* unmanaged<int*, nint, int, int*, int>)Export("MPI_Init_thread");
        Check(initialise(null, 0, OnlyOneThreadCalls, &provided));
    }

    internal static bool IsLaunched => Number("OMPI_COMM_WORLD_SIZE") is not null;

    /// <summary>This process's number under <c>mpirun</c>, which is known before joining. Zero without it.</summary>
    internal static int LaunchedRank => Number("OMPI_COMM_WORLD_RANK") ?? 0;

    /// <summary>The threads that are this process's part of the cores that it may use.</summary>
    public static int FairThreads => Math.Max(1, Environment.ProcessorCount / (Number("OMPI_COMM_WORLD_LOCAL_SIZE") ?? 1));

    /// <summary>Joins the other processes, or gives null if this one was started alone.</summary>
    public static OpenMpi? Join()
    {
        if (Number("OMPI_COMM_WORLD_SIZE") is not (> 1 and int count))
        {
            const string Problem =
                "Several processes were started by another MPI, and each would train alone. Use Open MPI's mpirun.";
            return Number("PMI_SIZE") > 1 ? throw new InputException(Problem) : null;
        }

        foreach (string name in LibraryNames)
        {
            if (NativeLibrary.TryLoad(name, out nint library))
            {
                return new OpenMpi(library, LaunchedRank, count);
            }
        }

        throw new InputException("Open MPI's library, libmpi, is not found. Add its folder to LD_LIBRARY_PATH.");
    }

    /// <summary>Waits for the others. A process that fails ends without this, which makes <c>mpirun</c> stop them all.</summary>
    public void Leave() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    /// <inheritdoc/>
    protected override void AllReduce<T>(Span<T> values)
    {
        fixed (T* first = values)
        {
            for (long done = 0; done < values.Length; done += MostInMessage)
            {
                int length = (int)Math.Min(MostInMessage, values.Length - done);
                Check(allReduce(InPlace, first + done, length, types[typeof(T)], sum, world));
            }
        }
    }

    private static int? Number(string variable) =>
        int.TryParse(Environment.GetEnvironmentVariable(variable), out int number) ? number : null;

    private static void Check(int status)
    {
        if (status != 0)
        {
            throw new InvalidOperationException($"Open MPI gave the error {status}.");
        }
    }

    private nint Export(string name) => NativeLibrary.TryGetExport(library, name, out nint address)
        ? address
        : throw new InputException("The libmpi that was found is not Open MPI's. Put its folder first in LD_LIBRARY_PATH.");
}
