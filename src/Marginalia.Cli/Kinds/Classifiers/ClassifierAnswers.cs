namespace Marginalia.Cli.Kinds;

/// <summary>The answers of a file that holds a model for each class.</summary>
internal sealed class ClassifierAnswers : Answers<Classifier>
{
    public override Flag[] FlagsOf(Verb verb) => verb switch
    {
        Verb.Score or Verb.Report => [.. DataFlags.All.Except(DataFlags.Labels)],
        Verb.Eval => [.. DataFlags.All, ClassFlags.ClassColumn.Saying("The column of true classes; by default the model's own.")],
        Verb.Decode => [.. FlagsOf(Verb.Score), Marginals.Saying("The likely classes of each."), ResultFlags.Annotate],
        _ => [],
    };

    protected override Func<Score> PrepareScore(Classifier model, Call call)
    {
        (Dataset? rows, SequenceData? sequences) = Read(model, call, call.Reading);
        return () => model.Total(rows is null ? model.Scores(sequences!) : model.Scores(rows));
    }

    protected override Report Decode(Classifier model, Call call)
    {
        (Dataset? rows, SequenceData? sequences) = Read(model, call, ResultFlags.Reading(call));
        bool marginals = call.Get(Marginals);
        if (call.Get(ResultFlags.Annotate))
        {
            return ResultFlags.Table(rows is null ? model.Annotate(sequences!, marginals) : model.Annotate(rows, marginals));
        }

        IReadOnlyList<double[]> shares = rows is null ? model.Posteriors(sequences!) : model.Posteriors(rows);
        string?[] classes = model.Likeliest(shares);
        IReadOnlyList<string>? ids = rows?.Names ?? sequences?.Names;
        var report = new Report();
        report.AddList("classes", classes);
        report.AddList("probabilities", shares.Select(each => each.Length > 0 ? each.Max() : (double?)null));
        if (marginals)
        {
            report.AddList("class_names", model.Classes);
            report.AddList("marginals", shares);
        }

        report.ShowInstead(classes.Select((name, item) =>
            (ids is null ? "" : $"{ids[item]}\t") + (marginals ? Shown.Steps([shares[item]], model.Classes) : name)));
        return report;
    }

    protected override Report Evaluate(Classifier model, Call call)
    {
        (Dataset? rows, SequenceData? sequences) = Read(model, call, call.Reading with { WantsLabels = true });
        ClassScore score = rows is null ? model.Evaluate(sequences!) : model.Evaluate(rows);
        var report = new Report();
        report.AddNumber("accuracy", score.Accuracy, "0.0", "percent");
        report.Add("items", score.Items, "with a known class");
        report.Add("unclassified", score.Unclassified, "impossible or empty under every class");
        report.AddList("classes", score.Classes);
        report.AddList("confusion", score.Confusion);
        report.Append(new ResultTable(
            "True classes, by row, and what they were taken for",
            ["", .. score.Classes],
            score.Confusion.Select((row, truth) => (object?[])[score.Classes[truth], .. row])));
        return report;
    }

    protected override Report Sample(Classifier model, Call call, int count, SampleOptions options) =>
        throw model.File.Error("This file holds a model for each class, and draws nothing. Train on one class to sample it.");

    public override void Filter(Model model, Call call, LiveRows rows) =>
        throw model.File.Error("This file holds a model for each class, and labels whole sequences. Use decode.");

    protected override void Describe(Classifier model, Call call, Report report)
    {
        report.AddValue("class_names", model.Classes, string.Join(", ", model.Classes));
        report.AddValue("priors", model.Priors, string.Join(' ', model.Priors.Select(share => $"{share:0.###}")));
    }

    private static (Dataset? Rows, SequenceData? Sequences) Read(Classifier model, Call call, ReadOptions options) =>
        model.TakesRows ? (model.ReadRows(call.DataPath, options), null) : (null, model.ReadSequences(call.DataPath, options));
}
