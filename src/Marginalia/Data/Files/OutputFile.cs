namespace Marginalia.Data;

/// <summary>Writes files whole or not at all.</summary>
internal static class OutputFile
{
    /// <summary>Writes under a temporary name, flushes to the disk and renames, so a crash leaves the old file.</summary>
    public static void Write(string path, Action<Stream> write) => WithTemporary(path, (stream, temporary) =>
    {
        write(stream);
        stream.Flush(flushToDisk: true);
        stream.Dispose();
        File.Move(temporary, Target(path), overwrite: true);
    });

    /// <summary>Throws now what <see cref="Write"/> would throw later, and leaves the file as it is.</summary>
    public static void CheckWritable(string path) => WithTemporary(path, static (stream, _) => stream.WriteByte(0));

    /// <summary>Whether two paths name one file, after following a link in the last place.</summary>
    public static bool AreSame(string first, string second) => first.Length > 0 && second.Length > 0
        && Target(first) == Target(second);

    private static string Target(string path)
    {
        var file = new FileInfo(path);
        return file.LinkTarget is null ? file.FullName : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
    }

    private static void WithTemporary(string path, Action<FileStream, string> use)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (path is "" or InputFile.StandardInput || Directory.Exists(path) || IsDevice(path))
        {
            throw new InputException($"The output '{path}' is not the name of a file. Give one, such as model.safetensors.");
        }

        // One fixed name, so that the next write clears away what a killed process left.
        string temporary = Target(path) + ".partial";
        FileStream? stream = null;
        try
        {
            using (stream = new FileStream(temporary, FileMode.Create, FileAccess.Write, FileShare.None, 1 << 16))
            {
                use(stream, temporary);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException(Explain(error), path, cause: error);
        }
        finally
        {
            if (stream is not null)
            {
                File.Delete(temporary);
            }
        }
    }

    // Renaming over /dev/null would replace the device.
    private static bool IsDevice(string path) => Path.GetDirectoryName(Path.GetFullPath(path)) == "/dev";

    private static string Explain(Exception error) => error switch
    {
        DirectoryNotFoundException => "The file cannot be written, as its folder does not exist. Create the folder.",
        UnauthorizedAccessException => "The file may not be written. Choose another folder, or change its permissions.",
        _ => $"The file cannot be written ({error.Message}). Free some space, or choose another place.",
    };
}
