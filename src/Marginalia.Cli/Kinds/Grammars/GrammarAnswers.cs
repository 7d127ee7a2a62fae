using System.CommandLine;
using System.CommandLine.Parsing;
using System.Diagnostics;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Treebanks;

/// <summary>
/// The answers of every <see cref="LabelledGrammar"/>. A kind with more to say has a subclass, listed before this.
/// </summary>
internal class GrammarAnswers : Answers
{
    private const double SmallestShown = 0.001;
    private const string Decoders = "viterbi|max-rule|max-rule-sum|span-marginal|projection|sampled-derivation|sampled-tree";
    private static readonly string[] Questions = ["--marginals", "--best", "--samples", "--viterbi", "--decoder"];

    public override void AddFlags(ToolCommand command)
    {
        if (command.Name is "decode" or "eval")
        {
            command.Flag<TreeDecoder?>("--decoder", Decoders, "For a labelled grammar: how to choose a tree.");
            command.Flag<int?>("--draws", "N", "Derivations that a sampling decoder draws; 1,000 by default.");
        }

        if (command.Name is "decode" or "eval" or "score")
        {
            command.Flag<double?>("--prune", "X", "For a labelled grammar: drop rules with a smaller plain posterior.");
        }
        else if (command.Name == "sample")
        {
            command.Flag<bool>("--trees", null, "For a labelled grammar: print whole trees.");
        }
        else if (command.Name == "info")
        {
            command.Flag<bool>("--rules", null, "For a pcfg or hdp-pcfg: print its rules in NLTK's notation.");
        }
    }

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        var grammar =
            (GenerativeGrammar)((LabelledGrammar)model).With(new() { Prune = question.Parsed.GetValue<double?>("--prune") });
        Corpus corpus = grammar.ReadData(question.Path, question.Reading.Format);
        return corpus.TokenCount > 0
            ? () => grammar.Score(corpus, question.Options)
            : throw new InputException("There is no sentence to score. Put one on each line.", corpus.Source);
    }

    public override Report Decode(Model model, Question question)
    {
        ParseResult parsed = question.Parsed;
        if (Questions.Where(flag => parsed.GetResult(flag) is OptionResult { Implicit: false }).ToArray()
            is [string first, string second, ..])
        {
            throw new InputException($"{first} and {second} ask for different things. Give one.");
        }

        TreeDecoding decoding = DecodingOf(parsed) with { Seed = parsed.GetValue<long?>("--seed") ?? 1 };
        decoding = parsed.GetValue<bool>("--viterbi") ? decoding with { Decoder = TreeDecoder.Viterbi } : decoding;
        LabelledGrammar grammar = ((LabelledGrammar)model).With(decoding);
        Corpus corpus = grammar.ReadData(question.Path, question.Reading.Format);
        var report = new Report();
        if (parsed.GetValue<bool>("--marginals"))
        {
            var lists = grammar.ConstituentsAbove(SmallestShown, corpus, question.Options, default)
                .Select(list => list.Select(span =>
                    new { label = span.Label, start = span.Start, end = span.End, probability = (float)span.Probability }));
            report.AddRows("marginals", lists, spans =>
                string.Join(' ', spans.Select(span => $"{span.start}-{span.end}:{span.label}:{span.probability:0.0000}")));
        }
        else if (parsed.GetValue<int?>("--best") is { } count)
        {
            var lists = ((GenerativeGrammar)grammar).BestTrees(corpus, count, question.Options)
                .Select(list => list.Select(best => new { tree = best.Tree.ToString(), log_probability = best.LogProbability }));
            report.AddRows("best", lists, list => string.Join('\t', list.Select(best => $"{best.tree}\t{best.log_probability}")));
        }
        else if (parsed.GetValue<int?>("--samples") is { } draws)
        {
            IEnumerable<IEnumerable<string>> lists = ((GenerativeGrammar)grammar).SampleTrees(corpus, draws, question.Options)
                .Select(list => list.Select(tree => tree.ToString()));
            report.AddRows("samples", lists, list => string.Join('\t', list));
        }
        else
        {
            report.AddRows(
                "trees", grammar.ParseAll(corpus, question.Options).Select(tree => tree?.ToString()), tree => $"{tree}");
        }

        return report;
    }

    public override Report Evaluate(Model model, Question question)
    {
        LabelledGrammar grammar = ((LabelledGrammar)model).With(DecodingOf(question.Parsed));
        Treebank gold = ReadGold(question);
        long started = Stopwatch.GetTimestamp();
        BracketScore score = grammar.Evaluate(gold, question.Options);
        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
        var report = new Report();
        if (score.Labelled is { } labelled)
        {
            report.AddNumber("labelled_f1", labelled.F1, "0.00", "percent; EVALB's conventions");
            report.AddNumber("labelled_precision", labelled.Precision, "0.00");
            report.AddNumber("labelled_recall", labelled.Recall, "0.00");
            report.AddNumber("exact_match", labelled.ExactMatch, "0.0");
            report.AddNumber("accuracy", labelled.TagAccuracy, "0.0", "of tags, without punctuation");
            report.Add("unparsed", labelled.Unparsed, "no tree in the grammar; scored as flat");
        }

        report.AddNumber("sentence_f1", score.F1.Sentence, "0.0", "percent; unlabelled, without punctuation");
        report.AddNumber("corpus_f1", score.F1.Corpus, "0.0");
        report.AddNumber("left_branching_f1", score.LeftBranching.Sentence, "0.0", "sentence F1 of the baseline");
        report.AddNumber("right_branching_f1", score.RightBranching.Sentence, "0.0", "sentence F1 of the baseline");
        report.Add("items", score.Items, "sentences scored");
        report.Add("skipped", score.Skipped, "too short, or over --max-length");
        report.AddNumber("seconds", seconds, "0.000", "without loading");
        report.AddNumber("sentences_per_second", score.Items / seconds, "N0");
        return report;
    }

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options)
    {
        GenerativeGrammar grammar = model as GenerativeGrammar
            ?? throw model.File.Error(
                $"This {model.Kind} weighs the trees of a given sentence, and cannot draw one. Use a latent-pcfg.");
        bool wantsTrees = parsed.GetValue<bool>("--trees");
        string gap = grammar.KnownWords.ByCharacter ? "" : " ";
        var report = new Report();
        report.AddRows(
            wantsTrees ? "trees" : "sentences",
            grammar.Sample(count, options).Select(tree => wantsTrees ? tree.ToString() : string.Join(gap, tree.Words())),
            line => line);
        return report;
    }

    protected static Treebank ReadGold(Question question) => question.Reading.Format is DataFormat.Auto or DataFormat.Brackets
        ? Treebank.Read(question.Path)
        : throw new InputException("Only brackets have gold trees. Give Penn brackets, and leave out --format.");

    protected override bool Serves(Model model) => model is LabelledGrammar;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) =>
    [
        "--format", "--max-length", "--prune", "--decoder", "--marginals",
        .. model is GenerativeGrammar ? (string[])["--viterbi", "--best", "--samples", "--draws", "--trees"] : [],
    ];

    private static TreeDecoding DecodingOf(ParseResult parsed) => new()
    {
        Decoder = parsed.GetValue<TreeDecoder?>("--decoder"),
        Prune = parsed.GetValue<double?>("--prune"),
        Draws = parsed.GetValue<int?>("--draws") ?? new TreeDecoding().Draws,
    };
}

/// <summary>The base of a kind's own answers, which share the flags that <see cref="GrammarAnswers"/> has added.</summary>
internal abstract class KindAnswers<TModel> : GrammarAnswers
    where TModel : Model
{
    public override void AddFlags(ToolCommand command)
    {
    }

    protected sealed override bool Serves(Model model) => model is TModel;
}
