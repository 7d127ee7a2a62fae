namespace Marginalia.Cli.Kinds;

/// <summary>The commands that ask something of a model.</summary>
internal enum Verb
{
    Score,
    Decode,
    Filter,
    Eval,
    Sample,
    Info,
    Export,
    Report,
}

/// <summary>How some kinds of model answer the queries.</summary>
internal abstract class Answers
{
    /// <summary>The flags of a command that apply, beyond those that every kind takes.</summary>
    public abstract Flag[] FlagsOf(Verb verb);

    public abstract bool Serves(Model model);

    /// <summary>Reads the data, and returns the work that is timed.</summary>
    public abstract Func<Score> PrepareScore(Model model, Call call);

    public abstract Report Decode(Model model, Call call);

    public abstract Report Evaluate(Model model, Call call);

    public abstract Report Sample(Model model, Call call, int count, SampleOptions options);

    /// <summary>Adds what only info shows.</summary>
    public abstract void Describe(Model model, Call call, Report report);

    /// <summary>The same as <see cref="PrepareScore"/>, which also adds each step's surprisal to the report.</summary>
    public virtual Func<Score> PrepareByWord(Model model, Call call, Report report) => throw NeedsChain(model, "--by-word");

    public virtual void Filter(Model model, Call call, LiveRows rows) => throw NeedsChain(model, "filter");

    public virtual void Export(Model model, Call call, string path) => model.Export(path);

    protected static InputException NeedsChain(Model model, string purpose) =>
        new($"{purpose} does not apply to a {model.Kind}. Use it with a chain model, such as an hmm.");
}

/// <summary>The answers for one class of model, which each method gets as that class.</summary>
internal abstract class Answers<TModel> : Answers
    where TModel : Model
{
    public sealed override bool Serves(Model model) => model is TModel;

    public sealed override Func<Score> PrepareScore(Model model, Call call) => PrepareScore((TModel)model, call);

    public sealed override Report Decode(Model model, Call call) => Decode((TModel)model, call);

    public sealed override Report Evaluate(Model model, Call call) => Evaluate((TModel)model, call);

    public sealed override Report Sample(Model model, Call call, int count, SampleOptions options) =>
        Sample((TModel)model, call, count, options);

    public sealed override void Describe(Model model, Call call, Report report) => Describe((TModel)model, call, report);

    protected abstract Func<Score> PrepareScore(TModel model, Call call);

    protected abstract Report Decode(TModel model, Call call);

    protected abstract Report Evaluate(TModel model, Call call);

    protected abstract Report Sample(TModel model, Call call, int count, SampleOptions options);

    protected virtual void Describe(TModel model, Call call, Report report)
    {
    }
}
