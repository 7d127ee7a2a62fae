using Marginalia.Data;
using Marginalia.Inference.Steering;
using Marginalia.Models;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>A trained model. It never changes, and any number of threads may query it at once.</summary>
public abstract class Model
{
    private protected Model(ModelFile file) => File = file;

    /// <summary>The model's name on the command line and in its file, such as <c>rank-hmm</c>.</summary>
    public string Kind => File.Kind;

    internal ModelFile File { get; }

    /// <summary>The vocabulary, if the model observes words.</summary>
    internal virtual Vocabulary? KnownWords => null;

    /// <summary>The model as constraints see it, if it is a hidden Markov chain over words.</summary>
    internal virtual IWordChain? WordChain => null;

    /// <summary>The sizes that describe the model, under their snake_case names.</summary>
    internal abstract IEnumerable<(string Name, int Value)> Sizes { get; }

    /// <summary>The sizes, and what else tells this model from others of its kind.</summary>
    internal virtual IEnumerable<Fact> Facts => Sizes.Select(size => Fact.Of(size.Name, size.Value));

    /// <summary>Loads a saved model or JSON tables, of any kind, checking every shape and value.</summary>
    /// <param name="path">
    /// The file, compressed or not, or the folder of a Ctrl-G or TRACE checkpoint, which is a <see cref="TextModel"/>.
    /// </param>
    /// <exception cref="InputException">The file is missing, broken or too large.</exception>
    public static Model Load(string path) => Catalogue.Load(path);

    /// <summary>Loads a model that knows only token ids, such as a checkpoint, and gives it their text.</summary>
    /// <param name="path">The file or folder.</param>
    /// <param name="tokenizer">As for <see cref="ReadOptions.Tokenizer"/>.</param>
    /// <exception cref="InputException">Either is missing or broken, or they do not fit each other.</exception>
    public static Model LoadWithTokenizer(string path, string tokenizer) => Catalogue.Load(path, tokenizer, needsPieces: true);

    /// <summary>Loads a model that must be of one type.</summary>
    /// <typeparam name="TModel">A model's class, or an interface such as <see cref="IParser"/>.</typeparam>
    /// <param name="path">The file, compressed or not.</param>
    /// <exception cref="InputException">The file is missing or broken, or holds another kind of model.</exception>
    public static TModel Load<TModel>(string path)
        where TModel : class
    {
        Model model = Load(path);
        return model as TModel
            ?? throw model.File.Error($"This is a {model.Kind}, not a {typeof(TModel).Name}. Load it as its own type.");
    }

    /// <summary>Saves the model as one safetensors file, whole or not at all.</summary>
    /// <param name="path">A new or empty file, or a model to replace.</param>
    /// <exception cref="InputException">The file cannot be written.</exception>
    public void Save(string path) => File.Save(path);

    /// <summary>Writes the model as JSON tables, which load back to the same numbers.</summary>
    /// <param name="path">A new or empty file, or a model to replace.</param>
    /// <exception cref="InputException">The file cannot be written.</exception>
    public void Export(string path) => ModelOutput.Write(path, stream => JsonTables.Write(File, stream));

    /// <summary>Adds to some options how the model's own data was read.</summary>
    internal ReadOptions Remembering(ReadOptions? options) => (options ?? new()) with
    {
        Remembered = RememberedReading.Of(File.Properties, File.Source),
        ModelWords = KnownWords,
    };
}
