using Marginalia.Inference.LabelledCharts;
using Marginalia.Models.Grammars;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>A labelled grammar that is a distribution over trees and their words.</summary>
public abstract class GenerativeGrammar : LabelledGrammar
{
    private const double LikelihoodPrune = 1e-8;
    private const int MostTrees = 100_000;

    private protected GenerativeGrammar(ModelFile file)
        : base(file)
    {
    }

    internal override DiscreteRefinement? Refined => null;

    /// <summary>The refinement whose best derivations are wanted, where that is not the one that is summed over.</summary>
    private protected virtual DiscreteRefinement? Ranked => Refined;

    /// <summary>Whether some weights are negative, so that a single derivation means nothing.</summary>
    private protected virtual bool IsSigned => false;

    /// <summary>The likelihood of sentences, over all their trees. A refined grammar leaves out those that it prunes.</summary>
    /// <param name="corpus">The sentences.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="InputException">A sentence is too long.</exception>
    public Score Score(Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        double?[] logs =
            Each<double?>(
                corpus, options, (parser, words, _) => parser.LogTotal(words, Refined), cancellationToken, LikelihoodPrune);
        return Rules.Lexicon.ScoreOf(corpus, logs);
    }

    /// <summary>Each sentence's likeliest derivations, best first. In a refined grammar several may have the same tree.</summary>
    /// <param name="corpus">The sentences.</param>
    /// <param name="count">The most to give for each.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="InputException">The grammar is spectral, or a sentence cannot be read.</exception>
    public IReadOnlyList<IReadOnlyList<ScoredTree>> BestTrees(
        Corpus corpus, int count, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        RequireDerivations(count, "best");
        ScoredTree[]? Rank(SentenceParser parser, IReadOnlyList<string> words, int item) =>
            parser.Derivations(words, Ranked, maximise: true)?.Best().Take(count)
                .Select(derivation => new ScoredTree(Rules.TreeOf(derivation.Arcs, words), derivation.LogWeight)).ToArray();

        return Array.ConvertAll(Each(corpus, options, Rank, cancellationToken), trees => trees ?? []);
    }

    /// <summary>Trees drawn from each sentence's posterior, with the seed of its <see cref="TreeDecoding"/>.</summary>
    /// <param name="corpus">The sentences.</param>
    /// <param name="count">How many for each. A sentence with no tree gets none.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="InputException">The grammar is spectral, or a sentence cannot be read.</exception>
    public IReadOnlyList<IReadOnlyList<Tree>> SampleTrees(
        Corpus corpus, int count, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        RequireDerivations(count, "samples");
        Tree[] Trees(SentenceParser parser, IReadOnlyList<string> words, int item) =>
        [
            .. Draw(parser, words, count, new RandomStream(Decoding.Seed).Fork(item))
                .Select(drawn => Rules.TreeOf(drawn.Arcs, words)),
        ];

        return Array.ConvertAll(Each(corpus, options, Trees, cancellationToken), trees => trees ?? []);
    }

    /// <summary>Draws new trees with their words, as they are enumerated. An unseen word is spelled as its class.</summary>
    /// <param name="count">How many.</param>
    /// <param name="options">The seed and a length limit.</param>
    /// <exception cref="InputException">The grammar is spectral, or hardly ever ends a sentence within the limit.</exception>
    public IEnumerable<Tree> Sample(int count, SampleOptions? options = null)
    {
        RequireDerivations(1, "count");
        TrainingOptions.RequireAtLeast(0, count, "count");
        int limit = options?.MaxLength ?? SampleOptions.DefaultLongest;
        TrainingOptions.Require(limit is >= 1 and <= 10_000, "max-length", limit, "a number from 1 to 10,000");
        return new TreeSampler(Rules, Refined).Draw(count, limit, new RandomStream(options?.Seed ?? 1));
    }

    /// <summary>Derivations from a sentence's posterior, or none if it has no tree.</summary>
    private protected virtual IEnumerable<Derivation> Draw(
        SentenceParser parser, IReadOnlyList<string> words, int count, RandomStream random)
    {
        Derivations? derivations = parser.Derivations(words, Refined, maximise: false);
        for (int draw = 0; derivations is not null && draw < count; draw++)
        {
            yield return derivations.Draw(ref random);
        }
    }

    private protected override Arc[]? Decode(
        SentenceParser parser, IReadOnlyList<string> words, TreeDecoder decoder, RandomStream random)
    {
        Arc[]? Commonest<TKey>(Func<Derivation, TKey> key) =>
            Draw(parser, words, Decoding.Draws, random).GroupBy(key).MaxBy(same => same.Count())?.First().Arcs;

        return decoder switch
        {
            TreeDecoder.Viterbi when !IsSigned => parser.Derivations(words, Ranked, maximise: true)?.Best().First().Arcs,
            TreeDecoder.SampledDerivation when !IsSigned => Commonest(drawn => Fingerprint(drawn, withStates: true)),
            TreeDecoder.SampledTree when !IsSigned => Commonest(drawn => Fingerprint(drawn, withStates: false)),
            _ => base.Decode(parser, words, decoder, random),
        };
    }

    /// <summary>64 bits that tell one derivation, or one tree, from the others drawn.</summary>
    private ulong Fingerprint(Derivation derivation, bool withStates)
    {
        ulong hash = 0;
        foreach (Choice step in derivation.Steps)
        {
            ReadOnlySpan<int> parts = withStates
                ? [step.Arc.Rule, step.Arc.End, step.Left.State, step.Right.State, step.Variant]
                : [Rules.Grammar.Rules[step.Arc.Rule].Parent, step.Arc.Start, step.Arc.End];
            foreach (int part in parts)
            {
                hash = RandomStream.Mix(hash + (uint)part + 1);
            }
        }

        return hash;
    }

    private void RequireDerivations(int count, string name)
    {
        TrainingOptions.Require(count is >= 1 and <= MostTrees, name, count, "a number from 1 to 100,000");
        if (IsSigned)
        {
            throw File.Error(
                "A spectral grammar has negative weights, so nothing can be drawn or ranked. Train with another --method.");
        }
    }
}
