namespace Marginalia.Cli.Kinds;

/// <summary>What every large model of sentences answers alike.</summary>
internal abstract class TextAnswers : Answers<TextModel>
{
    protected static Corpus Read(TextModel model, Call call) => model.ReadData(call.DataPath, call.Reading);

    protected override Func<Score> PrepareScore(TextModel model, Call call)
    {
        Corpus corpus = Read(model, call);
        model.Prepare(corpus.TokenCount > 0 ? call.Query : throw new InputException(Shown.NoSentence, corpus.Source));
        return () => model.Score(corpus, call.Query);
    }

    protected override Report Sample(TextModel model, Call call, int count, SampleOptions options) =>
        Shown.Sentences(model.Sample(count, options), model);
}
