using System.Text.Json.Nodes;
using Marginalia.Storage;

namespace Marginalia.Models.Classifiers;

/// <summary>
/// Several models of one kind in one file. <c>classes</c> names them, <c>class_models</c> holds each one's properties,
/// <c>class_weights</c> their prior, and the tables of class k start with <c>classk.</c>
/// </summary>
internal static class ClassFile
{
    public const string Properties = "class_models";
    public const string Names = "classes";
    public const string Weights = "class_weights";

    public static ModelFile Pack(IReadOnlyList<string> classes, double[] weights, IReadOnlyList<Model> models)
    {
        var file = new ModelFile(models[0].Kind);
        file.SetNames(Names, classes);
        file.Properties[Properties] = new JsonArray([.. models.Select(model => model.File.Properties.DeepClone())]);
        file.Add(Weights, weights);
        foreach ((int place, Model model) in models.Index())
        {
            foreach ((string name, StoredTable table) in model.File.Tables)
            {
                file.Tables.Add(Prefix(place) + name, table);
            }
        }

        return file;
    }

    public static ModelFile Unpack(ModelFile file, int place)
    {
        if (file.Properties[Properties] is not JsonArray all || all.ElementAtOrDefault(place) is not JsonObject own
            || own.ContainsKey(Properties))
        {
            throw file.Error($"'{Properties}' does not have one model for each of '{Names}'. Export the model again.");
        }

        var part = new ModelFile(file.Kind, file.Source);
        foreach ((string key, JsonNode? value) in own)
        {
            part.Properties[key] = value?.DeepClone();
        }

        string prefix = Prefix(place);
        foreach (string name in file.Tables.Keys.Where(name => name.StartsWith(prefix, StringComparison.Ordinal)))
        {
            part.Tables.Add(name[prefix.Length..], file.Tables[name]);
        }

        return part;
    }

    private static string Prefix(int place) => Invariant($"class{place}.");
}
