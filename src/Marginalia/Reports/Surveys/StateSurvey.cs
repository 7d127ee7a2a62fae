using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Reports.Surveys;

/// <summary>
/// What the states of any chain do on some data. It reads single rows of the model's tables, so it never needs a
/// states × states matrix that the model does not hold. The states of a rank-space HMM are here its ranks, which emit.
/// </summary>
internal sealed class StateSurvey
{
    private const int MostNodesForViterbi = 512;

    private readonly Model model;
    private readonly SequenceData? data;

    /// <param name="model">A <see cref="ChainModel"/> or an <see cref="IStateDecoder"/>.</param>
    /// <param name="data">Up to about <see cref="AffordableSteps"/> steps, or null to see the tables alone.</param>
    public StateSurvey(Model model, SequenceData? data)
    {
        (this.model, this.data) = (model, data);
        IsViterbi = model is ChainModel { Chain.Width: <= MostNodesForViterbi };
        Paths = (model, data) switch
        {
            (_, null) => [],
            (ChainModel chain, _) when IsViterbi => chain.Decode(data),
            (ChainModel chain, _) => [.. chain.Posteriors(data).Select(steps => Array.ConvertAll(steps, Likeliest))],
            _ => ((IStateDecoder)model).Decode(data.Words!, model is RankHmm ? HiddenVariable.Rank : HiddenVariable.State),
        };
        Uses = new int[StatesOf(model)];
        foreach (int state in Paths.SelectMany(path => path).Where(state => state >= 0))
        {
            Uses[state]++;
        }
    }

    /// <summary>Whether the paths are the likeliest ones. Otherwise they hold the likeliest state of each step.</summary>
    public bool IsViterbi { get; }

    /// <summary>A state for each step, or -1s in an impossible sequence.</summary>
    public IReadOnlyList<int[]> Paths { get; }

    /// <summary>The steps that each state has in the paths.</summary>
    public int[] Uses { get; }

    /// <summary>Whether words and moves come from the model's tables. Otherwise they are counted in the paths.</summary>
    public bool HasTables => model is not CrfVae;

    /// <summary>Whether means come from the model's tables. Otherwise they are those of each state's steps.</summary>
    public bool HasMeans => model is ChainModel
    {
        Emission: not (EmissionKind.Autoregressive or EmissionKind.LogLikelihood or EmissionKind.Custom),
    };

    /// <summary>The steps that a model decodes in a second or so.</summary>
    public static int AffordableSteps(Model model) => Math.Clamp(
        model is ChainModel chain ? 4_000_000 / chain.Chain.Width : 16_000_000 / StatesOf(model), 2000, 20_000);

    /// <summary>A state's likeliest words, from the likeliest down.</summary>
    public IEnumerable<(string Word, double Probability)> TopWords(int state, int count)
    {
        IReadOnlyList<string> words = model.KnownWords!.Words;
        IEnumerable<(string Word, double Chance)> chances = model switch
        {
            ChainModel { Chain.Emissions: WordEmissions table } => words.Zip(table.WordsOf(state)),
            RankHmm ranks => words.Zip(WordsOf(ranks, state)),
            BlockHmm { Tables: var tables } =>
                tables.Blocks.WordsOf(state).ToArray().Zip(tables.EmissionOf(state), (id, chance) => (words[id], (double)chance)),
            _ => Paths.SelectMany((path, item) => data!.Words![item].Where((_, step) => path[step] == state))
                .CountBy(word => word)
                .Select(word => (word.Key, (double)word.Value / Uses[state])),
        };
        return chances.Where(word => word.Chance > 0).OrderByDescending(word => word.Chance).Take(count);
    }

    /// <summary>A state's mean in each of the model's columns, with NaN where nothing tells it.</summary>
    public double[] Mean(int state)
    {
        Emissions emissions = ((ChainModel)model).Chain.Emissions;
        if (HasMeans)
        {
            return emissions.Mean(state, new Observations([0, 1]) { Values = Matrix.Zeros<double>(1, emissions.Columns) }, 0)!;
        }

        Matrix<double> values = Numbers;
        int[] steps = [.. Paths.SelectMany(path => path).Index().Where(step => step.Item == state).Select(step => step.Index)];
        return [.. Enumerable.Range(0, emissions.Columns).Select(column =>
            steps.Select(step => values[step, column]).Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average())];
    }

    /// <summary>The data's steps × the model's columns.</summary>
    public Matrix<double> Numbers => data is null || model is not ChainModel { KnownWords: null } chain
        ? default
        : chain.Space.Encode(data.WithLabels(null), chain.Emissions.Columns, []).Values;

    /// <summary>[from][to]: the chances of moving among some states. In a semi-Markov model, that is when a stay ends.</summary>
    public double[][] MovesAmong(int[] states) => Array.ConvertAll(states, from =>
    {
        double[] row = MovesFrom(from);
        return Array.ConvertAll(states, to => row[to]);
    });

    private static int StatesOf(Model model) => model switch
    {
        ChainModel chain => chain.Chain.States,
        RankHmm ranks => ranks.Rank,
        BlockHmm blocks => blocks.States,
        _ => ((CrfVae)model).States,
    };

    private static double[] WordsOf(RankHmm model, int rank)
    {
        double[] chances = new double[model.Vocabulary.Count];
        model.WordChain.EmissionsOf(rank, chances);
        return chances;
    }

    private static int Likeliest(double[] shares) => shares.Max() is > 0 and double most ? Array.IndexOf(shares, most) : -1;

    private double[] MovesFrom(int state)
    {
        switch (model)
        {
            case ChainModel { Chain: var chain }:
                return chain.Fold(chain.MovesFrom(state).ToArray()).ToArray();
            case BlockHmm blocks:
                return blocks.Queries.MovesFrom(state);
            case RankHmm { WordChain: var overRanks }:
                double[] ranks = new double[Uses.Length];
                overRanks.MovesFrom(state, ranks);
                return ranks;
            default:
                int[] next = [.. Paths.SelectMany(path => path.Skip(1).Where((_, before) => path[before] == state))];
                double[] shares = new double[Uses.Length];
                Array.ForEach(next, to => shares[to] += 1.0 / next.Length);
                return shares;
        }
    }
}
