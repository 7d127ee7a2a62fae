using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

/// <summary>The commands for dependency models, which read and write CoNLL-U.</summary>
internal sealed class DependencyAnswers : Answers
{
    private const string MinimumRisk = "--minimum-risk";
    private const double SmallestShown = 0.001;

    public override void AddFlags(ToolCommand command)
    {
        if (command.Name is "decode" or "eval")
        {
            command.Flag<bool>(MinimumRisk, null, "For dependencies: the tree with the most heads expected right.");
        }
        else if (command.Name == "info")
        {
            FragmentReport.AddFlag(command);
        }
    }

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        DependencyCorpus corpus = Read(question);
        return () => ((DependencyModel)model).Score(corpus, question.Options);
    }

    public override Report Decode(Model model, Question question)
    {
        var parser = (DependencyModel)model;
        if (!question.Parsed.GetValue<bool>("--marginals"))
        {
            return AsConllu(parser.Parse(Read(question), question.Options, Decoder(question)));
        }

        Refuse(model, question.Parsed, name => name == MinimumRisk);
        var report = new Report();
        report.AddRows(
            "marginals",
            parser.ArcMarginals(Read(question), question.Options).Select(LikelyArcs),
            arcs => string.Join(' ', arcs.Select(arc => $"{arc.Head}>{arc.Child}:{arc.Probability:0.0000}")),
            WriteArcs);
        return report;
    }

    public override Report Evaluate(Model model, Question question)
    {
        AttachmentScore score = ((DependencyModel)model).Evaluate(Read(question), question.Options, Decoder(question));
        var report = new Report();
        report.AddNumber("uas", score.Uas, "0.0", "percent of words with the right head, without punctuation");
        report.AddNumber("next_word_uas", score.NextWordUas, "0.0", "the baseline of attaching each word to the next");
        report.AddNumber("previous_word_uas", score.PreviousWordUas, "0.0", "and to the one before");
        Outline(model, report);
        report.Add("tokens", score.Tokens, "words scored");
        report.Add("items", score.Items, "sentences scored");
        report.Add("skipped", score.Skipped, "only punctuation, or over --max-length");
        return report;
    }

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options) =>
        AsConllu(new DependencyCorpus(((DependencyModel)model).Sample(count, options)));

    public override void Outline(Model model, Report report) =>
        report.Add("function_words_are_leaves", ((DependencyModel)model).FunctionWordsAreLeaves);

    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        report.Add("tag_column", ((DependencyModel)model).Space.Column);
        if (model is TsgDmv grammar)
        {
            FragmentReport.Add(report, grammar.Frozen, grammar.Fragments(), parsed.GetValue<int?>(FragmentReport.Flag));
        }
    }

    protected override bool Serves(Model model) => model is DependencyModel;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) => command == "info"
        ? model is TsgDmv ? [FragmentReport.Flag] : []
        : ["--format", "--max-length", "--marginals", MinimumRisk];

    private static DependencyCorpus Read(Question question) => question.Reading.Format is DataFormat.Auto or DataFormat.Conllu
        ? DependencyCorpus.Read(question.Path)
        : throw new InputException("A dependency model reads only CoNLL-U, which has the tags. Leave out --format.");

    private static DependencyDecoder Decoder(Question question) =>
        question.Parsed.GetValue<bool>(MinimumRisk) ? DependencyDecoder.MinimumRisk : DependencyDecoder.Viterbi;

    private static Report AsConllu(DependencyCorpus corpus)
    {
        var report = new Report();
        report.AddRows("heads", corpus.Sentences.Select(sentence => sentence.Heads), _ => "");
        report.AddRows("sentences", corpus.Sentences.Select(sentence => sentence.ToString()), _ => "");
        report.ShowInstead(corpus.Lines());
        return report;
    }

    private static IEnumerable<(int Head, int Child, double Probability)> LikelyArcs(double[,]? table) =>
        from child in Enumerable.Range(0, table?.GetLength(0) ?? 0)
        from head in Enumerable.Range(0, table!.GetLength(0))
        where table![head, child] >= SmallestShown
        select (head, child, table![head, child]);

    private static void WriteArcs(Utf8JsonWriter json, IEnumerable<(int Head, int Child, double Probability)> arcs)
    {
        json.WriteStartArray();
        foreach ((int head, int child, double probability) in arcs)
        {
            json.WriteStartObject();
            json.WriteNumber("head", head);
            json.WriteNumber("child", child);
            json.WriteNumber("probability", (float)probability);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
