namespace Marginalia.Tests.Support;

/// <summary>A folder that lasts for one test, and the files that ship with the tests.</summary>
internal sealed class TestFiles : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("marginalia-");

    public static string TrainText => Shipped("Samples", "synthetic-train.txt");

    public static string ValidText => Shipped("Samples", "synthetic-valid.txt");

    public static string GoldTrees => Shipped("Samples", "synthetic-valid.mrg");

    public static string Fixture(string name) => Shipped("Fixtures", name);

    /// <summary>A file of the real data, or a skipped test without it.</summary>
    public static string RealData(string name)
    {
        string? root = Environment.GetEnvironmentVariable("MARGINALIA_DATA");
        Skip.If(string.IsNullOrEmpty(root), "Set MARGINALIA_DATA to the folder of real data.");
        return Path.Combine(root!, name);
    }

    public string PathOf(string name) => Path.Combine(folder.FullName, name);

    public string Write(string name, string text) => Write(name, System.Text.Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        File.WriteAllBytes(PathOf(name), bytes);
        return PathOf(name);
    }

    public void Dispose() => folder.Delete(recursive: true);

    private static string Shipped(string folder, string name) => Path.Combine(AppContext.BaseDirectory, folder, name);
}
