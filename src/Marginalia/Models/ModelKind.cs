using Marginalia.Storage;

namespace Marginalia.Models;

/// <summary>A kind of model, as its class describes it.</summary>
/// <param name="Name">Its name on the command line and in its file.</param>
/// <param name="Data">What its user has.</param>
/// <param name="Page">Its page, under the manual's folder of models.</param>
/// <param name="Open">Makes a model of a file, with the user's own emission family if the file needs one.</param>
internal sealed record ModelKind(string Name, string Data, string Page, Func<ModelFile, IEmissionFamily?, Model> Open)
{
    public const string Text = "Sentences, for a language model";
    public const string Sentences = "Sentences, for phrase structure";
    public const string Trees = "A treebank, for a parser";
    public const string Tagged = "Tagged sentences, for dependencies";
    public const string Pairs = "Translated sentences";
    public const string Sequences = "Sequences of measurements, counts or symbols";
    public const string Rows = "Rows of a table";
    public const string Documents = "Documents";

    /// <summary>What it is, in a sentence.</summary>
    public required string Summary { get; init; }

    /// <summary>What it gives, beside the other kinds for the same data.</summary>
    public required string Finds { get; init; }

    /// <summary>Its ways of training. The first is the default.</summary>
    public required IReadOnlyList<TrainingMethod> Methods { get; init; }

    /// <summary>Those that processes can share.</summary>
    public IReadOnlyList<TrainingMethod> SplitMethods { get; init; } = [];

    public bool Splits(TrainingMethod? method) => SplitMethods.Contains(method ?? Methods[0]);
}
