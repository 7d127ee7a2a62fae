using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Marginalia.Cli;
using Marginalia.Mpi;

using StartupProfile? profile = StartupProfile.Begin(args);
CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
CultureInfo.DefaultThreadCurrentUICulture = CultureInfo.InvariantCulture;

var utf8 = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
bool isWindows = OperatingSystem.IsWindows();
if (isWindows)
{
    Console.OutputEncoding = utf8;
}

// Never disposed: the tool flushes them itself, where a failure to write can still be reported.
Stream results = isWindows ? Console.OpenStandardOutput() : new StandardStream(StandardStream.Results);
Stream messages = isWindows ? Console.OpenStandardError() : new StandardStream(StandardStream.Messages);
var output = new StreamWriter(results, utf8, 1 << 16) { NewLine = "\n" };
var error = TextWriter.Synchronized(new StreamWriter(messages, utf8) { AutoFlush = true });

// mpirun's output looks like a terminal, but cannot be redrawn.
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

    new Thread(Hurry) { IsBackground = true }.Start();
}

// Whatever comes before the first step has nothing to save, and is not waited for.
void Hurry()
{
    Thread.Sleep(TimeSpan.FromSeconds(1.5));
    if (terminal.HasWorkToSave)
    {
        error.WriteLine("Saving after this step. Press Ctrl-C again to end at once, with the last checkpoint.");
        return;
    }

    error.WriteLine("Interrupted before the first step, so there is no new model.");
    Environment.Exit(ExitCode.Interrupted);
}
