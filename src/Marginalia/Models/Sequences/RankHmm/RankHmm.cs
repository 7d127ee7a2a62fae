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
/// The rank-space HMM of Yang, Liu and Tu (2022, §4.3). A state draws a rank, and the rank draws a word and the next
/// state. Summing out the m states leaves an exact HMM over the r ranks. Trained by EM, each state is its own rank, and
/// pruned EM gives sparse tables, which no query expands.
/// </summary>
public sealed class RankHmm : TextModel, IStateDecoder
{
    internal const string KindName = "rank-hmm";
    private readonly RankTables tables;
    private readonly Lazy<RankHmmQueries> queries;
    private readonly Lazy<Hmm> overRanks;

    internal RankHmm(ModelFile file)
        : base(file)
    {
        tables = RankTables.Of(file, Words.Count);
        queries = new(() => new RankHmmQueries(tables));
        overRanks = new(SumOutStates);
    }

    internal static ModelKind Description { get; } = new(
        KindName, ModelKind.Text, "sequences/rank-hmm", (file, _) => new RankHmm(file))
    {
        Summary = "A language model: an HMM with thousands of states.",
        Finds = "Thousands of states; the best perplexity for the time",
        Methods = [Em, Gradient, Pruned],
        SplitMethods = [Em, Gradient, Pruned],
    };

    /// <summary>The number of states, m.</summary>
    public int States => tables.States;

    /// <summary>The number of ranks, r.</summary>
    public int Rank => tables.Rank;

    internal override IWordChain WordChain => field ??= tables.WordChain();

    internal override IEnumerable<(string Name, int Value)> Sizes => [("states", States), ("rank", Rank)];

    private protected override int FewestWords => 1;

    private protected override int StatesToPrune => Rank;

    private protected override int SampleLimit => Words.End is null ? SampleOptions.EndlessLength : base.SampleLimit;

    /// <summary>Trains a language model. An end word is appended to every sentence.</summary>
    /// <param name="corpus">The training text.</param>
    /// <param name="options">Sizes, budget and files.</param>
    /// <param name="progress">Told a few times a second, and after each validation.</param>
    /// <param name="cancellationToken">Ends training early. The model so far is still returned and saved.</param>
    /// <exception cref="InputException">An option is out of range, or the sizes cannot fit in memory.</exception>
    public static TrainingResult<RankHmm> Train(
        Corpus corpus,
        RankHmmOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new RankHmmOptions();
        return TextTraining.Train<RankHmm>(RankHmmTraining.Kind(options), corpus, options, progress, cancellationToken);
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
        TextQuery.RequireRoomForPosteriors(corpus, over == HiddenVariable.State ? States : Rank);
        return EachWord(corpus, over, options, Normalised, cancellationToken);
    }

    /// <summary>
    /// The ordinary HMM over the ranks, which gives sentences the same probabilities. It answers every query of a
    /// <see cref="ChainModel"/>: best paths of ranks, filtering, prediction, missing words and constrained generation.
    /// </summary>
    /// <remarks>Sparse tables stay sparse in it, unless <see cref="ChainModel.Table"/> is asked for a whole one.</remarks>
    /// <exception cref="InputException">The tables cannot fit in memory in double precision.</exception>
    public Hmm ToHmm() => overRanks.Value;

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
        for (int rank = -1; Words.End is not null || words.Count < maxLength;)
        {
            rank = rank < 0 ? tables.DrawFirst(ref random) : tables.DrawNext(rank, ref random);
            int word = tables.DrawWord(rank, ref random);
            if (word == Words.End || words.Count == maxLength)
            {
                return word == Words.End;
            }

            words.Add(word);
        }

        return true;
    }

    private static int Likeliest(ReadOnlySpan<float> weights) =>
        TensorPrimitives.IndexOfMax(weights) is var best && weights[best] > 0 ? best : -1;

    private static double[] Normalised(ReadOnlySpan<float> weights)
    {
        double[] shares = Array.ConvertAll(weights.ToArray(), weight => (double)weight);
        double total = shares.Sum();
        TensorPrimitives.Divide(shares, total > 0 ? total : 1, shares);
        return shares;
    }

    private Hmm SumOutStates()
    {
        var file = new ModelFile(Hmm.KindName, File.Source);
        VocabularyProperties.Write(Words, file);
        file.Properties[RememberedReading.Key] = RememberedReading.Of(File.Properties, File.Source).ToJson();
        tables.WriteChain(file);
        return new Hmm(file);
    }

    private TResult[][] EachWord<TResult>(
        Corpus corpus,
        HiddenVariable over,
        QueryOptions? options,
        Func<ReadOnlySpan<float>, TResult> summarise,
        CancellationToken cancellation)
    {
        HiddenVariable variable = tables is SparseRankTables ? HiddenVariable.Rank : over;
        return EachWord(
            corpus, options, (query, visit) => queries.Value.VisitPosteriors(
                query, variable, visit.Invoke), summarise, cancellation);
    }
}
