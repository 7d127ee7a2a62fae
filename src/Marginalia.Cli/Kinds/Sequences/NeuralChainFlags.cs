namespace Marginalia.Cli.Kinds;

/// <summary>The flags of the chains whose tables come from a network.</summary>
internal static class NeuralChainFlags
{
    public static TrainForm ForNeuralHmm(ModelKind kind) =>
        ChainFlags.Form(NeuralHmm.Train, ["train.txt --valid valid.txt --minutes 10"], Shared<NeuralHmmOptions>());

    public static TrainForm ForLowRankHmm(ModelKind kind) => ChainFlags.Form<LowRankHmmOptions>(
        LowRankHmm.Train, ["chorales.json --valid held.json", "train.txt --states 4096 --rank 256 --band --minutes 30"], new()
        {
            Shared<LowRankHmmOptions>(),
            { Rank, (o, n) => o with { Rank = n } },
            {
                Flag.Switch("--band", "Add free transitions between states within half the rank of each other."),
                (o, on) => o with { Band = on }
            },
        });

    public static TrainForm ForLowRankHsmm(ModelKind kind) => ChainFlags.Form<LowRankHsmmOptions>(
        LowRankHsmm.Train, ["sensors.csv --states 64 --rank 8"], new()
        {
            Shared<LowRankHsmmOptions>(),
            { Rank, (o, n) => o with { Rank = n } },
            { MaxDuration.Saying("The longest stay; 20 by default."), (o, n) => o with { MaxDuration = n } },
        });

    private static Bindings<T> Shared<T>()
        where T : NeuralChainOptions => new()
        {
            {
                Flag.Choice<EmissionKind>("--emission", "By default it is guessed from the data.")
                    .Among("categorical|bernoulli|diagonal-gaussian"),
                (o, choice) => o with { Emission = choice }
            },
            { States, (o, n) => o with { States = n } },
            { Networks, (o, choice) => o with { Network = choice ?? o.Network } },
            { Dim, (o, n) => o with { Dim = n } },
            { BatchTokens, (o, n) => o with { BatchTokens = n } },
            { ItemsInBatch, (o, n) => o with { BatchSize = n } },
            { LearningRate, (o, x) => o with { LearningRate = x } },
            { Dropout, (o, x) => o with { Dropout = x } },
        };
}
