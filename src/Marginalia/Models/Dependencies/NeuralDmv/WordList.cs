using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models.Dependencies;

/// <summary>The distinct words of a model's tokens, with their vectors from a file if there is one. Word 0 is no word.</summary>
internal sealed class WordList
{
    private readonly Dictionary<string, int> ids;
    private readonly float[]?[] vectors;

    public WordList(TokenSpace space, string? vectorsPath)
    {
        string[] words =
            ["", .. Enumerable.Range(0, space.Count).Select(token => space.Split(token).Word).OfType<string>().Distinct()];
        ids = words.Index().ToDictionary(word => word.Item, word => word.Index);
        vectors = vectorsPath is null ? [] : WordVectorReader.Read(vectorsPath, words);
    }

    public int Count => ids.Count;

    /// <summary>How many words have a vector from the file.</summary>
    public int Found => vectors.Count(vector => vector is not null);

    /// <summary>The size of the file's vectors, or null without a file.</summary>
    public int? Size => vectors.OfType<float[]>().FirstOrDefault()?.Length;

    /// <summary>The spread of the random vectors of the other words, which matches the file's.</summary>
    public double Deviation => Found == 0 ? 1 : Math.Sqrt(Numbers.Average(number => (double)number * number));

    public IEnumerable<float> Numbers => vectors.SelectMany(vector => vector ?? []);

    public int IdOf(string? word) => ids[word ?? ""];

    public void CopyVectorsTo(Matrix<float> table)
    {
        for (int word = 0; word < vectors.Length; word++)
        {
            vectors[word]?.CopyTo(table[word]);
        }
    }
}
