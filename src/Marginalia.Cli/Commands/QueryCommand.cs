namespace Marginalia.Cli.Commands;

/// <summary>A command that loads a model and asks its kind's <see cref="Answers"/>. It offers the flags of every kind.</summary>
internal abstract class QueryCommand : ToolCommand
{
    private readonly Verb verb;
    private readonly Flag[] general;

    /// <param name="verb">The command.</param>
    /// <param name="description">What it does.</param>
    /// <param name="own">The flags that every kind takes.</param>
    /// <param name="examples">Command lines for its help.</param>
    protected QueryCommand(Verb verb, string description, IEnumerable<Flag> own, params string[] examples)
        : base(verb.ToString().ToLowerInvariant(), description, examples)
    {
        this.verb = verb;
        Positional("MODEL", "A trained model, JSON tables, or a Ctrl-G checkpoint's folder.");
        Offer(own);
        general = [.. Offered];
        Offer(ToolKinds.All.SelectMany(kind => kind.Answers).Distinct().Append(ToolKinds.ByClass)
            .SelectMany(answers => answers.FlagsOf(verb)));
    }

    // Kinds whose own flags are the same share a group.
    protected override IEnumerable<(string Title, IEnumerable<Flag> Flags)> Groups =>
    [
        .. base.Groups.Select(group => (group.Title, group.Flags.Where(flag => general.Contains(flag) || ReadsData(flag)))),
        .. from kind in ToolKinds.All
           let flags = kind.Answers.SelectMany(answers => answers.FlagsOf(verb))
               .Where(flag => !ReadsData(flag)).DistinctBy(flag => flag.Name)
           group (kind.Kind.Name, flags) by string.Concat(flags) into same
           select ($"For {string.Join(", ", same.Select(each => each.Name))}", same.First().flags),
        ("For any kind trained with --class-column", ToolKinds.ByClass.FlagsOf(verb).Where(flag => !ReadsData(flag))),
    ];

    /// <summary>Loads the model, and refuses a flag that its kind has no use for. A seed does no harm.</summary>
    protected (Model Model, Answers Answers) Load(Call call)
    {
        Model model = Models.Catalogue.Load(call.Arguments[0], DataFlags.TokenizerOf(call), needsPieces: verb == Verb.Sample);
        Answers answers = ToolKinds.AnswersFor(model);
        Flag[] taken = [.. general, .. answers.FlagsOf(verb), Seed];
        string name = model is Classifier ? $"{model.Kind} classifier, which holds a model for each class" : model.Kind;
        call.Refuse(Offered.ExceptBy(taken.Select(flag => flag.Name), flag => flag.Name), $"does not apply to this {name}");
        if (call.Get(Beam) is int beam and >= 1 && !ReportsBeam(call) && model is ChainModel or RankHmm)
        {
            call.Terminal.Warn($"Only the {beam} likeliest states are followed from each step, so the results may not be exact.");
        }

        return (model, answers);
    }

    /// <summary>Whether the result itself says that a beam was used, so that no warning is needed.</summary>
    protected virtual bool ReportsBeam(Call call) => false;
}
