namespace Marginalia.Cli.Kinds;

/// <summary>What mixtures and topic models share in <c>train</c>.</summary>
internal static class ComponentFlags
{
    private const string DataHelp =
        "A table, a document in each line, cell or file, LDA-C or docword; a file, a folder, or - for standard input.";

    /// <summary>The form of a kind. <paramref name="readsWords"/> gives null where the data is to decide.</summary>
    public static TrainForm Form<T>(
        ModelKind kind, Trainer<Dataset, T> train, string[] examples, Func<T, bool?> readsWords, Bindings<T> own)
        where T : ComponentOptions, new()
    {
        Bindings<T> flags = new()
        {
            own,
            { Method(kind), (o, choice) => o with { Method = choice } },
            {
                Flag.Input("--stop-words", "FILE|none", "Words to leave out; for text, English ones by default."),
                (o, path) => o with { StopWords = path == "none" ? [] : StopWords.Read(path!) }
            },
            {
                Flag.Input("--more-stop-words", "FILE", "Words to leave out as well as those."),
                (o, path) => o with { MoreStopWords = StopWords.Read(path!) }
            },
            { MinCount.Saying("Leave out words in fewer documents."), (o, n) => o with { MinCount = n } },
            { Flag.Number("--max-share", "Leave out words in a larger share of them."), (o, x) => o with { MaxShare = x } },
            { VocabularySize, (o, n) => o with { VocabularySize = n } },
            { Concentration, (o, x) => o with { Concentration = x } },
            { Prior.Saying("A word's pseudo-count, or a cluster's share of the variance."), (o, x) => o with { Prior = x } },
            { Top, (o, n) => o with { Top = n } },
            { ItemsInBatch.Saying("Rows or documents in a batch."), (o, n) => o with { BatchSize = n } },
            { Flag.Number("--delay", "Stochastic step t has the rate (t + delay)^-decay."), (o, x) => o with { Delay = x } },
            { Decay.Saying("Above 0.5, up to 1."), (o, x) => o with { Decay = x } },
            { Tolerance, (o, x) => o with { Tolerance = x } },
            { Restarts.Saying("Starts that a batch method tries."), (o, n) => o with { Restarts = n } },
        };
        Flag[] reading = [.. DataFlags.Items, .. DataFlags.Labels, ClassFlags.ClassColumn];
        return TrainForm.Of(DataHelp, examples, reading, flags, (call, options) =>
        {
            options.Check();
            ReadOptions read = options.Complete(call.Reading with { Symbols = readsWords(options) });
            Dataset data = Dataset.Read(call.DataPath, read with { Processes = call.Processes });
            if (call.Has(ClassFlags.ClassColumn))
            {
                return ClassFlags.Job(call, train, data, options);
            }

            Dataset? heldOut =
                call.Read(Valid, path =>
                    Dataset.Read(path, DataFlags.HeldOut(read, data.Summary, data.Columns, data.Width == 0)));
            return TrainJob.Of(train, data, options with { Validation = heldOut }, data.Count);
        });
    }
}
