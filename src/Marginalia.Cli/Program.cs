using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Marginalia.Cli;
using Marginalia.Mpi;
using Microsoft.Win32.SafeHandles;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
CultureInfo.DefaultThreadCurrentUICulture = CultureInfo.InvariantCulture;

var utf8 = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
if (OperatingSystem.IsWindows())
{
    Console.OutputEncoding = utf8;
}

// Never disposed: the tool flushes them itself, where a failure to write can still be reported.
var output =
    new StreamWriter(OpenMpi.IsLaunched ? Descriptor(1) : Console.OpenStandardOutput(), utf8, 1 << 16) { NewLine = "\n" };
var error = new StreamWriter(OpenMpi.IsLaunched ? Descriptor(2) : Console.OpenStandardError(), utf8) { AutoFlush = true };
using var terminal = new Terminal(output, error, isLive: !OpenMpi.IsLaunched && !Console.IsErrorRedirected);
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
return Tool.Run(args, terminal);

// Training stops at its next step and saves. Anything else, or a second signal, ends the process at once.
void OnSignal(PosixSignalContext signal)
{
    signal.Cancel = true;
    if (!terminal.TryInterrupt())
    {
        Environment.Exit(ExitCode.Interrupted);
    }
}

// mpirun's output looks like a terminal, to which the console would write control codes ahead of the results.
static FileStream Descriptor(int number) => new(new SafeFileHandle(number, ownsHandle: false), FileAccess.Write, bufferSize: 0);
