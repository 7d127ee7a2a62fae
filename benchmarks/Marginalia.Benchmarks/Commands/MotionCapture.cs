namespace Marginalia.Benchmarks.Commands;

/// <summary>Held-out likelihoods on mocap6.</summary>
internal static class MotionCapture
{
    private const int TrainingSequences = 4;
    private static readonly string[] Limbs = ["rhumerus.rz", "lhumerus.rz", "rtibia.rx", "ltibia.rx"];

    public static void Compare(string path)
    {
        SequenceData all = SequenceData.Read(path, new() { SequenceColumn = "seq_id", IgnoredColumns = ["tstep_id"] });
        double[][][] sequences = [.. Enumerable.Range(0, all.Count).Select(all.Values)];
        static double[][] Rows(double[][][] some) => [.. some.SelectMany(steps => steps)];
        Console.WriteLine("| Model | Size | Held-out nats a step | Seconds |\n|---|---|---|---|\n| Sequences 4 and 5 | | | |");
        Systems(SequenceData.FromValues(sequences[..TrainingSequences]), SequenceData.FromValues(sequences[TrainingSequences..]));
        Mixtures(Dataset.FromRows(Rows(sequences[..TrainingSequences])), Dataset.FromRows(Rows(sequences[TrainingSequences..])));
        Validated(Dataset.FromRows(Rows(sequences[..3])), Dataset.FromRows(sequences[3]), Dataset.FromRows(Rows(sequences[4..])));

        Console.WriteLine("| Every fifth step | | | |");
        ILookup<bool, double[]> isHeld = Rows(sequences).Index().ToLookup(row => row.Index % 5 == 4, row => row.Item);
        Mixtures(Dataset.FromRows(isHeld[false]), Dataset.FromRows(isHeld[true]));
        Networks([.. isHeld[false]], [.. isHeld[true]], [.. Limbs.Select(name => all.Columns.ToList().IndexOf(name))]);
    }

    private static void Systems(SequenceData train, SequenceData held)
    {
        (string, Score) JudgeSystem(Lds system) => ($"{system.StatesInUse} dimensions", system.Score(held));
        (string, Score) JudgeChain(Hmm chain) => ($"{chain.States} states", chain.Score(held));
        Row("`lds`", () => Lds.Train(train), JudgeSystem);
        Row("`lds --feedback`", () => Lds.Train(train, new() { Feedback = true }), JudgeSystem);
        Row("`lds --method map`", () => Lds.Train(train, new() { Method = TrainingMethod.Map }), JudgeSystem);
        Row("`hmm`", () => Hmm.Train(train), JudgeChain);
        var autoregressive = new HmmOptions { Emission = EmissionKind.Autoregressive };
        Row("`hmm --emission autoregressive`", () => Hmm.Train(train, autoregressive), JudgeChain);
    }

    private static string SizeOf(Mfa model) =>
        $"{model.Components} components of {model.Dimensions.Min()} to {model.Dimensions.Max()} factors";

    private static void Validated(Dataset train, Dataset valid, Dataset held) => Row(
        "`mfa --valid` with sequence 3",
        () => Mfa.Train(train, new() { Validation = valid }),
        model => (SizeOf(model), model.Score(held)));

    private static void Mixtures(Dataset train, Dataset held)
    {
        (string, Score) JudgeFactors(Mfa model) => (SizeOf(model), model.Score(held));
        (string, Score) JudgeClusters(MixtureModel model) => ($"{model.Components} components", model.Score(held));
        Row("`mfa`", () => Mfa.Train(train), JudgeFactors);
        Row("`mfa --max-components 8`", () => Mfa.Train(train, new() { MaxComponents = 8 }), JudgeFactors);
        Row("`mfa --method em`", () => Mfa.Train(train, new() { Method = TrainingMethod.Em }), JudgeFactors);
        Row("`mixture`", () => Mixture.Train(train), JudgeClusters);
        Row("`mixture --components 8`", () => Mixture.Train(train, new() { Components = 8 }), JudgeClusters);
    }

    /// <summary>Ranks networks over the arms and legs, each cut at the training rows' quintiles.</summary>
    private static void Networks(double[][] train, double[][] held, int[] columns)
    {
        CategoryTable Binned(double[][] rows) => CategoryTable.FromRows(Limbs, rows.Select(row => Array.ConvertAll(
            columns, column => $"{Math.Min(4, 5 * train.Count(other => other[column] < row[column]) / train.Length)}")));
        (CategoryTable known, CategoryTable unseen) = (Binned(train), Binned(held));
        (string, Score) Judge(Dag network) => ($"{network.Structure}", network.Score(unseen));
        var apart = new DagStructure(new Dictionary<string, int>(), new Dictionary<string, string[]>());
        Row("`dag` without edges", () => Dag.Train(known, new() { Structure = apart }), Judge);
        Row("`dag`", () => Dag.Train(known), Judge);
        Row("`dag --hidden 4,4`", () => Dag.Train(known, new() { Hidden = [4, 4] }), Judge);
    }

    private static void Row<TModel>(string title, Func<TrainingResult<TModel>> fit, Func<TModel, (string, Score)> judge)
    {
        (TrainingResult<TModel> result, double seconds) = VariationalCommand.Timed(fit);
        (string size, Score score) = judge(result.Model);
        Console.WriteLine($"| {title} | {size} | {score.LogLikelihood / score.Tokens:0.00} | {seconds:0.0} |");
    }
}
