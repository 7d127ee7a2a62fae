using System.Text.Json.Nodes;
using Marginalia.Inference.Dependencies;
using Marginalia.Learning;
using Marginalia.Models;
using Marginalia.Models.Dependencies;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// A dependency model with valence whose rules come from a network (Yang et al. 2020). An agreement model scores a tree
/// by the product of its two halves' probabilities, and draws samples from the lexicalised half.
/// </summary>
public sealed class NeuralDmv : DependencyModel
{
    internal const string KindName = "neural-dmv";

    // The rows of rules that a batch of a query may hold, unless one sentence needs more.
    private const int RowsInBatch = 8192;

    private readonly NetworkRole[] roles;
    private readonly RuleVectors[] vectors;

    internal NeuralDmv(ModelFile file)
        : base(file)
    {
        Order = Choice<DependencyOrder>(file, "order");
        Tokens = Choice<DependencyTokens>(file, "tokens");
        roles = NetworkRole.Of(Order, Tokens);
        vectors = Array.ConvertAll(roles, role => RuleVectors.Read(file, role.Prefix, role.Tokens(Space), role.Order));
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Tagged, "dependencies/neural-dmv", (file, _) => new NeuralDmv(file))
    {
        Summary = "Dependencies learnt by a network, with siblings, grandparents or words.",
        Finds = "Heads, with siblings, grandparents or words as context",
        Methods = [Gradient, Em],
        SplitMethods = [Em, Gradient],
    };

    /// <summary>What a head's choices depend on.</summary>
    public DependencyOrder Order { get; }

    /// <summary>Whether the model reads words too.</summary>
    public DependencyTokens Tokens { get; }

    internal override IEnumerable<(string Name, int Value)> Sizes =>
        [("tags", Space.Tags.Count), ("words", Space.Count - Space.Tags.Count), ("rank", vectors[0].Children[0].Heads.Columns)];

    /// <summary>Learns from tagged sentences. The networks are first fitted to the start, which counts as no step.</summary>
    /// <param name="corpus">The sentences. Their heads are not read.</param>
    /// <param name="options">The model's shape, the budget and the files.</param>
    /// <param name="progress">Receives reports.</param>
    /// <param name="cancellationToken">Ends training early, with a usable model.</param>
    /// <exception cref="InputException">An option or the data cannot be used.</exception>
    public static TrainingResult<NeuralDmv> Train(
        DependencyCorpus corpus,
        NeuralDmvOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new NeuralDmvOptions();
        using Workers.Scope threads = Workers.Limit(options.Threads);
        var recipe = new NeuralDmvTraining(options);
        var trainer = new DependencyTraining(KindName, corpus, options, recipe.MinCount);
        (NeuralDmvLearner learner, _, JsonObject settings) = recipe.Build(trainer);
        return trainer.Run<NeuralDmv>(learner, settings, defaultEpochs: null, progress, cancellationToken);
    }

    /// <summary>Weighs a batch's charts by every network's rules.</summary>
    internal static ChartVisit Product(Rules<float>[] rules, ContextRows[] rows)
    {
        RuleFactor<float>[] factors = [.. rules.Zip(rows, (weights, index) => new RuleFactor<float>(weights, index))];
        return (chart, sentence, index) => Array.ForEach(factors, factor => factor.Weigh(chart, sentence, index));
    }

    private protected override void ForEach(
        TaggedSentence[] sentences, Action<int, ITreeDistribution> ask, CancellationToken cancellation)
    {
        RequireMemory(sentences.Select(sentence => sentence.Length).DefaultIfEmpty().Max());
        var tape = new Tape();
        var pass = new ChartPass(Order);
        ContextRows[] rows = Array.ConvertAll(roles, role => new ContextRows(role.Order, role.IsLexical, role.Tokens(Space)));
        for (int first = 0, end = 0; first < sentences.Length; first = end)
        {
            for (double needed = 0; end < sentences.Length && needed < RowsInBatch; end++)
            {
                needed += ContextRows.MostRows(Order, sentences[end].Length);
            }

            TaggedSentence[] batch = sentences[first..end];
            Array.ForEach(rows, index => index.Load(batch, Order));
            tape.Reset();
            Rules<float>[] rules =
                [.. vectors.Zip(rows, (all, index) => all.Among(tape, [.. index.Distinct]).Probabilities(tape, index))];
            pass.Ask(batch, Product(rules, rows), (index, trees) => ask(first + index, trees), cancellation);
        }
    }

    private protected override DrawnTree? TryDraw(RandomStream random, int limit)
    {
        RuleVectors rules = vectors[^1];
        (double, double[]) Choices(int head, int context, int group)
        {
            context = context < 0 ? rules.Tokens : context;
            double stop = rules.Decisions[group].Distribution(head, context)[Rules.Stop];
            return (stop, rules.Children[group].Distribution(head, context));
        }

        double[] roots = Array.ConvertAll(rules.Root.Value[0].ToArray(), logit => (double)logit);
        LogSpace.Normalise(roots);
        return new ValenceSampler(roles[^1].Order, Choices, random, limit).Draw(roots);
    }

    private static TChoice Choice<TChoice>(ModelFile file, string key)
        where TChoice : struct, Enum
    {
        string[] names = Array.ConvertAll(Enum.GetValues<TChoice>(), ChoiceNames.Of);
        return Array.IndexOf(names, file.Text(key)) is >= 0 and int place
            ? Enum.GetValues<TChoice>()[place]
            : throw file.Error($"'{key}' is missing or not known. Give one of {string.Join(", ", names)}.");
    }

    private void RequireMemory(int longest)
    {
        MemoryDemand demand = roles.Aggregate(
            Workers.Count * EisnerChart.Demand(Order, longest),
            (sum, role) => sum + role.Demand(Space, RowsInBatch + ContextRows.MostRows(role.Order, longest)));
        MemoryLimit.Require(
            demand, Invariant($"A sentence of {longest} words"), "Skip it with --max-length, or use fewer --threads.");
    }
}
