using System.Text.Json;
using System.Xml.Linq;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Reports;

/// <summary>Makes reports of the saved models, and reads them.</summary>
internal static class Pages
{
    /// <summary>It would end an attribute in either quotes, open a script, and be decoded if it were not escaped.</summary>
    public const string Hostile = "'\"><script>&lt;";

    /// <summary>A saved model for each kind of picture, and a word, tag or column that its page shows.</summary>
    public static (string Model, string Word)[] Showing { get; } =
    [
        ("rank-hmm", "fox"), ("crf-vae", "fox"), ("hmm", "x"), ("rank-pcfg", "fox"), ("Treebanks/lveg-tagger", "fox"),
        ("Dependencies/dmv", "NOUN"), ("lda", "fox"), ("mixture", "x"), ("lds", "b"), ("dag", "tea"), ("aligner", "t1"),
    ];

    public static string Saved(string name) => TestFiles.Fixture($"{name}.v1.safetensors");

    /// <summary>The fixture's data that a model can read.</summary>
    public static string DataFor(Model model, string name = "") => TestFiles.Fixture(model switch
    {
        _ when name.StartsWith("Emissions", StringComparison.Ordinal) => "tracks.csv",
        _ when name.StartsWith("Steering", StringComparison.Ordinal) => "Steering/pieces.txt",
        Classifier => "Results/gestures-test.csv",
        Aligner => "tiny-pairs.txt",
        Dag => "answers.csv",
        Lds or Mfa => "readings.csv",
        DependencyModel => "Dependencies/tiny.conllu",
        LabelledGrammar or LvegTagger => "Treebanks/tiny.txt",
        MixtureModel or ChainModel { Space.Columns: not null } => "tiny.csv",
        _ => "tiny.txt",
    });

    /// <summary>Writes a report, and parses it as strictly as XML demands.</summary>
    public static XDocument Write(string path, params string[] arguments)
    {
        ToolRun.Json(["report", .. arguments, "--out", path]);
        return XDocument.Load(path);
    }

    /// <summary>The report of a model and its data, with <see cref="Hostile"/> in place of one word of both.</summary>
    public static XDocument WriteHostile(TestFiles files, string name, string word)
    {
        Model model = Model.Load(Saved(name));
        model.Export(files.PathOf("plain.json"));
        string tables = File.ReadAllText(files.PathOf("plain.json")).Replace($"\"{word}\"", JsonSerializer.Serialize(Hostile));
        string data = DataFor(model);
        string spelled = data.EndsWith(".csv", StringComparison.Ordinal) ? $"\"{Hostile.Replace("\"", "\"\"")}\"" : Hostile;
        return Write(
            files.PathOf("hostile.html"),
            files.Write("hostile.json", tables),
            files.Write(Path.GetFileName(data), File.ReadAllText(data).Replace(word, spelled)));
    }

    public static XElement Section(this XDocument page, string id) =>
        page.Descendants("section").Single(section => section.Attribute("id")!.Value == id);

    public static IEnumerable<XElement> OfClass(this XContainer parent, string name) =>
        parent.Descendants().Where(element => element.Attribute("class")?.Value.Split(' ').Contains(name) == true);
}
