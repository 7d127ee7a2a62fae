using System.Runtime;

namespace Marginalia.Cli;

/// <summary>
/// A short query is mostly the loading and compiling of code. The runtime can note what one run needed, and prepare that on a
/// second core during the next. The notes are kept in the user's cache folder, and the results do not depend on them.
/// </summary>
internal sealed class StartupProfile : IDisposable
{
    private readonly string shared;

    // The runtime writes in place, so runs at the same time each work on a copy, and then move it.
    private readonly string own;

    private StartupProfile(string folder, string name)
    {
        shared = Path.Combine(folder, name);
        own = $"{shared}.{Environment.ProcessId}";
        Directory.CreateDirectory(folder);
        if (File.Exists(shared))
        {
            File.Copy(shared, own, overwrite: true);
        }

        ProfileOptimization.SetProfileRoot(folder);
        ProfileOptimization.StartProfile(Path.GetFileName(own));
        File.Delete(own);
    }

    /// <summary>Null where there is no second core to use, or nowhere to keep the notes.</summary>
    public static StartupProfile? Begin(string[] arguments)
    {
        if (arguments is not [("score" or "decode" or "eval" or "sample" or "info" or "inspect") and var command, _, ..]
            || Environment.ProcessorCount == 1
            || Array.IndexOf(arguments, "--threads") >= 0
            || CacheFolder() is not [_, ..] folder)
        {
            return null;
        }

        try
        {
            return new StartupProfile(Path.Combine(folder, "marginalia"), $"{command}.profile");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    public void Dispose()
    {
        try
        {
            ProfileOptimization.StartProfile(null);
            File.Move(own, shared, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The next run is only slower.
        }
    }

    private static string? CacheFolder() => Environment.GetEnvironmentVariable("XDG_CACHE_HOME") is [_, ..] chosen ? chosen
        : OperatingSystem.IsWindows() ? Environment.GetEnvironmentVariable("LOCALAPPDATA")
        : Environment.GetEnvironmentVariable("HOME") is [_, ..] home ? Path.Combine(home, ".cache")
        : null;
}
