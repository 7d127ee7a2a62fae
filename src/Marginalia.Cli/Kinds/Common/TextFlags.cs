namespace Marginalia.Cli.Kinds;

/// <summary>What the large models of sentences share in <c>train</c>.</summary>
internal static class TextFlags
{
    public static TrainForm Form<T>(Trainer<Corpus, T> train, string sizesExample, Bindings<T> own)
        where T : TextTrainingOptions, new()
    {
        const string Timed = "train.txt --valid valid.txt --minutes 10";
        Bindings<T> flags = new()
        {
            own,
            { Lowercase, (o, on) => o with { Lowercase = on } },
            { VocabularySize, (o, n) => o with { VocabularySize = n } },
            { MinCount, (o, n) => o with { MinCount = n } },
            { MaxLength.Saying("Do not train on longer sentences."), (o, n) => o with { MaxLength = n } },
            { Networks, (o, choice) => o with { Network = choice ?? o.Network } },
            { Dim, (o, n) => o with { Dim = n } },
            { BatchTokens, (o, n) => o with { BatchTokens = n } },
            { ItemsInBatch, (o, n) => o with { BatchSize = n } },
            { LearningRate, (o, x) => o with { LearningRate = x } },
            { Dropout.Saying("The chance of dropping a logit, or in a block-hmm a state."), (o, x) => o with { Dropout = x } },
        };
        TrainJob Prepare(Call call, T options)
        {
            if (call.Has(ClassFlags.ClassColumn))
            {
                SequenceData labelled = CorpusReader.ReadLabelled(call.DataPath, call.Reading);
                return ClassFlags.Job(
                    call, (part, own, progress, stop) => train(part.Words!, own, progress, stop), labelled, options);
            }

            Corpus corpus = Corpus.Read(call.DataPath, call.Reading with { Processes = call.Processes });
            Corpus? heldOut = call.Read(Valid, path => Corpus.Read(path, call.Reading.Like(corpus.Summary)));
            return TrainJob.Of(train, corpus, options with { Validation = heldOut });
        }

        string[] examples = [Timed, $"{Timed} --resume", $"train.txt.gz --lowercase {sizesExample}", "train.txt --epochs 5"];
        Flag[] reading = [.. DataFlags.Text, ClassFlags.ClassColumn];
        return TrainForm.Of(DataFlags.TextHelp, examples, reading, flags, Prepare) with { ShowsPerplexity = true };
    }
}
