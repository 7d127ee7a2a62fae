using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Marginalia.Cli.Output;
using Marginalia.Data;
using Marginalia.Learning;

namespace Marginalia.Cli.Commands;

/// <summary>The query commands for mixtures and topic models.</summary>
internal sealed class ComponentAnswers : Answers
{
    private const string VocabularyFlag = "--vocabulary";
    private const int WordsShown = 10;
    private const int MostColumnsShown = 12;
    private const double SmallestShown = 0.01;

    public static Option<string?> AddVocabularyFlag(ToolCommand command) =>
        command.Flag<string?>(VocabularyFlag, "FILE", "For LDA-C and docword: the words, one a line.");

    public override void AddFlags(ToolCommand command)
    {
        if (command.Name is "score" or "decode" or "eval")
        {
            AddVocabularyFlag(command);
        }
    }

    public override Func<Score> PrepareScore(Model model, Question question)
    {
        Dataset data = Read(model, question);
        return () => ((ComponentModel)model).Score(data, question.Options) is { Items: > 0 } score
            ? score
            : throw new InputException("There is no row or known word to score. Check the file, and --format.", data.Source);
    }

    public override Report Decode(Model model, Question question)
    {
        var components = (ComponentModel)model;
        Dataset data = Read(model, question);
        var report = new Report();
        if (model is TopicModel || question.Parsed.GetValue<bool>("--marginals"))
        {
            report.AddRows(
                model is TopicModel ? "topics" : "marginals", components.Posteriors(data, question.Options), ShowShares);
        }
        else
        {
            report.AddRows("clusters", components.Decode(data, question.Options), cluster => $"{cluster}");
        }

        return report;
    }

    public override Report Evaluate(Model model, Question question) =>
        EvalCommand.Describe(((ComponentModel)model).Evaluate(Read(model, question), question.Options));

    public override Report Sample(Model model, ParseResult parsed, int count, SampleOptions options)
    {
        var components = (ComponentModel)model;
        Dataset drawn = components.Sample(count, options);
        IEnumerable<int> items = Enumerable.Range(0, drawn.Count);
        var report = new Report();
        report.AddRows(model is TopicModel ? "topics" : "clusters", drawn.Labels!.Select(int.Parse!), _ => "");
        if (drawn.Width == 0)
        {
            report.AddRows("documents", items.Select(item => string.Join(' ', drawn.Words(item))), document => document);
            return report;
        }

        IEnumerable<string> names = components.Columns.Count > 0
            ? components.Columns.Select(TableCells.Quote)
            : Enumerable.Range(1, drawn.Width).Select(column => $"x{column}");
        report.AddRows("rows", items.Select(drawn.Values), _ => "");
        report.ShowInstead(
            items.Select(item => $"{drawn.Labels![item]},{string.Join(',', drawn.Values(item))}")
                .Prepend($"cluster,{string.Join(',', names)}"));
        return report;
    }

    public override void Outline(Model model, Report report)
    {
        if (model is MixtureModel mixture)
        {
            report.Add("emission", ChoiceNames.Of(mixture.Emission));
        }

        report.Add("components", ((ComponentModel)model).ComponentsInUse, "in use");
    }

    public override void Describe(Model model, ParseResult parsed, Report report)
    {
        var components = (ComponentModel)model;
        if (components.Vocabulary.Count > 0)
        {
            report.Add("vocabulary_size", components.Vocabulary.Count);
        }

        (string Name, double[][] Rows)[] tables = [.. ((string[])["means", "variances", "covariances", "probabilities"])
            .Where(model.File.Tables.ContainsKey).Select(name => (name, components.Table(name)))];
        foreach ((int component, double weight) in components.Weights.Index())
        {
            var facts = new JsonObject { ["weight"] = weight };
            List<string> parts = [$"{weight:0.0%}"];
            string[] words = [.. components.TopWords(component, WordsShown).Select(word => word.Word)];
            if (words.Length > 0)
            {
                facts["words"] = JsonSerializer.SerializeToNode(words);
                parts.Add(string.Join(' ', words));
            }

            foreach ((string name, double[][] rows) in tables)
            {
                facts[name] = JsonSerializer.SerializeToNode(rows[component]);
                IEnumerable<string> shown = rows[component].Take(MostColumnsShown).Select(value => $"{value:G4}");
                parts.Add($"{name} {string.Join(' ', shown)}{(rows[component].Length > MostColumnsShown ? " …" : "")}");
            }

            report.Add($"{(model is TopicModel ? "topic" : "cluster")}_{component}", facts, string.Join("  ", parts));
        }
    }

    protected override bool Serves(Model model) => model is MixtureModel or TopicModel;

    protected override IEnumerable<string> FlagsTaken(Model model, string command) => command == "sample"
        ? ["--max-length"]
        : ["--format", "--columns", "--ignore-columns", "--missing", "--label-column", "--labels", "--marginals", VocabularyFlag];

    private static Dataset Read(Model model, Question question) => ((ComponentModel)model).ReadData(
        question.Path, question.Reading with { VocabularyPath = question.Parsed.GetValue<string?>(VocabularyFlag) });

    private static string ShowShares(double[] shares) => string.Join(
        ' ',
        shares.Index().OrderByDescending(share => share.Item)
            .TakeWhile((share, place) => place == 0 || share.Item >= SmallestShown)
            .Select(share => $"{share.Index}:{share.Item:0.0000}"));
}
