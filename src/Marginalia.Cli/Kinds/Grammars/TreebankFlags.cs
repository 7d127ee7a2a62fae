namespace Marginalia.Cli.Kinds;

/// <summary>The flags of the grammars that learn from trees.</summary>
internal static class TreebankFlags
{
    public static TrainForm ForLatentPcfg(ModelKind kind) => Form<LatentPcfgOptions>(
        LatentPcfg.Train, "--method spectral --states 16", new()
        {
            { Method(kind, "Smoothed EM by default."), (o, choice) => o with { Method = choice } },
            { States.Saying("The most states of a symbol."), (o, n) => o with { States = n } },
            {
                Prior.Saying("For vb and cvi, each rule's concentration; for hdp, that of child states."),
                (o, x) => o with { Prior = x }
            },
            {
                Flag.Number("--smoothing", "For em and spectral: the pull toward coarser estimates; 0 for none."),
                (o, x) => o with { Smoothing = x }
            },
            { Restarts.Saying("For em, vb and hdp: random starts to compare."), (o, n) => o with { Restarts = n } },
        });

    public static TrainForm ForTsg(ModelKind kind) =>
        Form<TsgOptions>(Tsg.Train, "--sampler local --start minimal --epochs 200", new()
    {
        {
            Flag.Choice<FragmentSampler>("--sampler", "A tree at a time, the default, or a node at a time."),
            (o, choice) => o with { Sampler = choice ?? o.Sampler }
        },
        {
            Flag.Choice<FragmentStart>("--start", "The first fragments: whole trees by default."),
            (o, choice) => o with { Start = choice ?? o.Start }
        },
        { Dirichlet, (o, on) => o with { Dirichlet = on } },
        {
            Flag.Switch("--learn-base", "Learn the base's rule probabilities in a second level of restaurants."),
            (o, on) => o with { LearnBase = on }
        },
    });

    public static Bindings<T> Trees<T>()
        where T : TreebankOptions => new()
        {
            { Flag.Count("--horizontal", "Children that a binarised phrase remembers."), (o, n) => o with { Horizontal = n } },
            { Flag.Count("--vertical", "2 adds each phrase's parent to its label."), (o, n) => o with { Vertical = n } },
            {
                Flag.Switch("--collapse-unaries", "Make each unary chain one symbol."),
                (o, on) => o with { CollapseUnaries = on }
            },
            { MinCount.Saying("Rarer words are learnt through their class."), (o, n) => o with { MinCount = n } },
            { MaxLength.Saying("Do not train on longer sentences."), (o, n) => o with { MaxLength = n } },
        };

    public static TrainJob Job<T>(Trainer<Treebank, T> train, Call call, Treebank trees, T options)
        where T : TreebankOptions => TrainJob.Of(
            train,
            trees,
            options with { Validation = call.Read(Valid, path => Treebank.Read(path, call.Reading.Like(trees.Summary))) },
            trees.Trees.Count);

    private static TrainForm Form<T>(Trainer<Treebank, T> train, string example, Bindings<T> own)
        where T : TreebankOptions, new() => TrainForm.Of(
            "Penn brackets; compressed or not; - for standard input.",
            ["train.mrg", $"train.mrg {example}"],
            DataFlags.Trees,
            new Bindings<T> { own, Trees<T>() },
            (call, options) => Job(train, call, Treebank.Read(call.DataPath, call.Reading), options));
}
