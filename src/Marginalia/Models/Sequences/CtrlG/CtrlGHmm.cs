using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Inference.Steering;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The plain HMM of a Ctrl-G checkpoint, in single precision. Its emissions lie word by word, as queries read them.
/// </summary>
internal sealed class CtrlGHmm : TextModel
{
    public const string KindName = "ctrl-g";
    public const string EmissionTable = "emission_by_word";

    private static readonly BatchRule Batches = new(LengthGrouping.Similar, Tokens: 8192, Sentences: 96);
    private readonly Matrix<float> start;
    private readonly Matrix<float> transition;
    private readonly Matrix<float> byWord;
    private readonly Lazy<FrozenMap<float>> packedTransition;

    public CtrlGHmm(ModelFile file)
        : base(file)
    {
        start = file.Distributions<float>("start", 1, null, "one entry a state");
        transition = file.Distributions<float>("transition", start.Columns, start.Columns, "states × states");
        byWord = file.Table<float>(EmissionTable, Words.Count, start.Columns, "words × states");
        CheckEmissions();
        WordChain = new SingleWordChain(Array.ConvertAll(start[0].ToArray(), chance => (double)chance), transition, null, byWord);
        packedTransition = new(() => new FrozenMap<float>(transition, null));
    }

    internal override IWordChain WordChain { get; }

    internal override IEnumerable<(string Name, int Value)> Sizes => [("states", start.Columns)];

    private protected override int FewestWords => 1;

    private protected override int SampleLimit => Words.End is null ? SampleOptions.EndlessLength : base.SampleLimit;

    /// <summary>A copy in double precision, which answers every query of a chain.</summary>
    public Hmm ToHmm()
    {
        MemoryDemand demand = MemoryDemand.Doubles(transition.Rows, transition.Rows, 3)
            + MemoryDemand.Doubles(Words.Count, transition.Rows, 3);
        MemoryLimit.Require(demand, "This query", "Use a smaller model.", File.Source);
        var file = new ModelFile(Hmm.KindName, File.Source);
        VocabularyProperties.Write(Words, file);
        file.Properties[RememberedReading.Key] = RememberedReading.Of(File.Properties, File.Source).ToJson();
        file.Tables.Add("start", StoredTable.Of(start, true));
        file.Tables.Add("transition", StoredTable.Of(transition));
        file.Tables.Add("emission", StoredTable.Of(Matrix.Copy(byWord.Transposed)));
        return new Hmm(file);
    }

    private protected override void ScoreItems(TextQuery query, double?[] logLikelihoods)
    {
        FrozenMap<float> moves = packedTransition.Value;
        double InLogs(int[] words) => new LogChain<float>(
            LogSpace.Of<float>(start[0]), moves, words.Length, step => LogSpace.Of<float>(byWord[words[step]])).LogLikelihood();
        query.ForEachBatch<ForwardBackward<float>>(Batches, length => MemoryDemand.Floats(length, 3), (chain, batch) =>
        {
            chain.Forward(batch, start, moves.Forward, byWord, keepSteps: false, moves);
            for (int sequence = 0; sequence < batch.Count; sequence++)
            {
                logLikelihoods[batch.ItemOf(sequence)] =
                    chain.IsDoubtful(sequence) ? InLogs([.. batch[sequence]]) : chain.LogLikelihood(sequence);
            }
        });
    }

    private protected override bool TryDraw(ref RandomStream random, int maxLength, List<int> words)
    {
        double[] states = new double[start.Columns];
        double[] emissions = new double[Words.Count];
        WordChain.Start(states);
        while (Words.End is not null || words.Count < maxLength)
        {
            int state = random.NextIndex<double>(states);
            WordChain.EmissionsOf(state, emissions);
            int word = random.NextIndex<double>(emissions);
            if (word == Words.End || words.Count == maxLength)
            {
                return word == Words.End;
            }

            words.Add(word);
            WordChain.MovesFrom(state, states);
        }

        return true;
    }

    private void CheckEmissions()
    {
        double[] sums = new double[byWord.Columns];
        WideningProducts.AddRows([.. Enumerable.Repeat(1.0, byWord.Rows)], byWord, sums);
        bool hasNegative =
            Enumerable.Range(0, byWord.Rows).Any(word => Kernels<float>.Best.AnyBelow(byWord[word], 0, byWord[word]));
        if (hasNegative || sums.Any(sum => !(Math.Abs(sum - 1) <= ModelFile.RowTolerance)))
        {
            throw File.Error($"A column of '{EmissionTable}' is no distribution. Its entries must be at least 0 and sum to 1.");
        }
    }
}
