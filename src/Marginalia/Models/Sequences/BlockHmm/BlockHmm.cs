using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference.Steering;
using Marginalia.Models;
using Marginalia.Models.Common;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;
using static Marginalia.TrainingMethod;

namespace Marginalia;

/// <summary>
/// The very large HMM of Chiu and Rush (2020). Each word can be emitted by only a small block of the states, so a step
/// is cheap however many states there are. The transition matrix comes from embeddings, and is never held.
/// </summary>
public sealed class BlockHmm : TextModel, IStateDecoder
{
    internal const string KindName = "block-hmm";

    private readonly BlockHmmTables tables;
    private readonly Lazy<BlockHmmQueries> queries;
    private readonly Lazy<Hmm> dense;

    internal BlockHmm(ModelFile file)
        : base(file)
    {
        tables = BlockHmmTables.Read(file, Words.Count);
        queries = new(() => new BlockHmmQueries(tables));
        dense = new(Expand);
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Text, "sequences/block-hmm", (file, _) => new BlockHmm(file))
    {
        Summary = "A language model: an HMM in which each word has its own block of states.",
        Finds = "Tens of thousands of states, each with one class of words",
        Methods = [Gradient],
        SplitMethods = [Gradient],
    };

    /// <summary>The number of states.</summary>
    public int States => tables.Blocks.States;

    /// <summary>The number of states that can emit each word.</summary>
    public int BlockSize => tables.Blocks.Width;

    internal BlockHmmTables Tables => tables;

    internal BlockHmmQueries Queries => queries.Value;

    internal override IWordChain WordChain => field ??= new BlockWordChain(tables, Queries);

    internal override IEnumerable<(string Name, int Value)> Sizes =>
        [("states", States), ("blocks", States / BlockSize), ("block_size", BlockSize), ("dim", tables.Leaving.Columns)];

    private protected override int FewestWords => 1;

    private protected override int SampleLimit => Words.End is null ? SampleOptions.EndlessLength : base.SampleLimit;

    /// <inheritdoc cref="RankHmm.Train"/>
    public static TrainingResult<BlockHmm> Train(
        Corpus corpus,
        BlockHmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new BlockHmmOptions();
        return TextTraining.Train<BlockHmm>(BlockHmmTraining.Kind(options), corpus, options, progress, cancellationToken);
    }

    /// <inheritdoc/>
    public IReadOnlyList<int[]> Decode(
        Corpus corpus,
        HiddenVariable over = HiddenVariable.State,
        QueryOptions? options = null,
        CancellationToken cancellationToken = default) =>
        EachWord(corpus, over, options, Likeliest, cancellationToken);

    /// <inheritdoc/>
    public IReadOnlyList<double[][]> Posteriors(
        Corpus corpus,
        HiddenVariable over = HiddenVariable.State,
        QueryOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        TextQuery.RequireRoomForPosteriors(corpus, States);
        return EachWord(corpus, over, options, OverAllStates, cancellationToken);
    }

    /// <summary>
    /// The ordinary HMM with the same states, and so with a states × states matrix. It answers every query of a
    /// <see cref="ChainModel"/>: best paths, filtering, prediction, missing words and constrained generation.
    /// </summary>
    /// <exception cref="InputException">Its tables cannot fit in memory.</exception>
    public Hmm ToHmm() => dense.Value;

    /// <summary>
    /// The surprisal of each word, and of the end word: minus the logarithm of its probability given those before.
    /// </summary>
    /// <param name="corpus">The sentences.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>[sentence][word], in nats. An empty or skipped sentence has none.</returns>
    public IReadOnlyList<double[]> Surprisals(
        Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default) =>
        EachSentence<double>(corpus, options, queries.Value.Surprise, cancellationToken);

    private protected override void ScoreItems(TextQuery query, double?[] logLikelihoods) =>
        queries.Value.Score(query, logLikelihoods);

    private protected override bool TryDraw(ref RandomStream random, int maxLength, List<int> words)
    {
        int state = random.NextIndex<float>(tables.Start[0]);
        while (Words.End is not null || words.Count < maxLength)
        {
            int word = tables.Blocks.WordsOf(state)[random.NextIndex<float>(tables.EmissionOf(state))];
            if (word == Words.End || words.Count == maxLength)
            {
                return word == Words.End;
            }

            words.Add(word);
            state = random.NextIndex<double>(queries.Value.MovesFrom(state));
        }

        return true;
    }

    private static int Likeliest(ReadOnlySpan<int> states, ReadOnlySpan<double> posterior) =>
        TensorPrimitives.IndexOfMax(posterior) is var best && posterior[best] > 0 ? states[best] : -1;

    private double[] OverAllStates(ReadOnlySpan<int> states, ReadOnlySpan<double> posterior)
    {
        double[] shares = new double[States];
        for (int place = 0; place < states.Length; place++)
        {
            shares[states[place]] = posterior[place];
        }

        return shares;
    }

    private Hmm Expand()
    {
        MemoryDemand demand = MarkovTables.Demand(States, 1) + MemoryDemand.Doubles(States, Words.Count, 3);
        MemoryLimit.Require(demand, "This query expands the model, which", "Use a model with fewer states.", File.Source);
        Matrix<double> transition = Matrix.Uninitialized<double>(States, States);
        Matrix<double> emission = Matrix.Zeros<double>(States, Words.Count);
        BlockHmmQueries chain = queries.Value;
        Workers.ForRows(States, States, tables, (parts, state) =>
        {
            chain.MovesFrom(state).CopyTo(transition[state]);
            foreach ((int word, float chance) in parts.Blocks.WordsOf(state).ToArray().Zip(parts.EmissionOf(state)))
            {
                emission[state, word] = chance;
            }
        });
        var file = new ModelFile(Hmm.KindName, File.Source);
        VocabularyProperties.Write(Words, file);
        file.Properties[RememberedReading.Key] = RememberedReading.Of(File.Properties, File.Source).ToJson();
        file.AddWidened("start", tables.Start, isVector: true);
        file.Add("transition", transition);
        file.Add("emission", emission);
        return new Hmm(file);
    }

    private TResult[][] EachWord<TResult>(
        Corpus corpus,
        HiddenVariable over,
        QueryOptions? options,
        Func<ReadOnlySpan<int>, ReadOnlySpan<double>, TResult> summarise,
        CancellationToken cancellation)
    {
        TrainingOptions.Require(over == HiddenVariable.State, "over", "ranks", "states, as a block-hmm has no ranks");
        using Workers.Scope threads = Workers.Limit(options?.Threads);
        TextQuery query = Ask(corpus, options, cancellation);
        TResult[][] results = query.OneForEachWord<TResult>();
        queries.Value.VisitPosteriors(
            query, (item, word, states, posterior) => results[item][word] = summarise(states, posterior));
        return results;
    }
}
