namespace Marginalia.Cli.Kinds;

/// <summary>What the models that are learnt by variational Bayes share in <c>train</c>.</summary>
internal static class VariationalFlags
{
    public static TrainForm Form<T>(ModelKind kind, string[] examples, Bindings<T> own, Func<Call, T, TrainJob> prepare)
        where T : VariationalBayesOptions, new()
    {
        Bindings<T> flags = new()
        {
            own,
            {
                Method(kind, "All rows at once, one online pass, or a point estimate."),
                (o, choice) => o with { Method = choice }
            },
            { Anneal, (o, n) => o with { Anneal = n } },
            { ItemsInBatch.Saying("When streaming: rows or sequences in a batch."), (o, n) => o with { BatchSize = n } },
            { Restarts, (o, n) => o with { Restarts = n } },
            { Tolerance, (o, x) => o with { Tolerance = x } },
        };
        const string DataHelp = "A table; compressed or not; - for standard input.";
        return TrainForm.Of(DataHelp, examples, DataFlags.Sequences, flags, (call, options) =>
        {
            options.Check();
            return prepare(call, options);
        });
    }

    /// <summary>How a kind whose rows are independent reads them.</summary>
    public static ReadOptions Rows(Call call, ModelKind kind) => call.Reading is { SequenceColumn: null } read
        ? read with { Symbols = false }
        : throw new InputException(
            $"The rows of this {kind.Name} are independent. Give that column to --ignore-columns instead.");
}
