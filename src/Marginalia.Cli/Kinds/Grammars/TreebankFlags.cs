using System.CommandLine;
using System.CommandLine.Parsing;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;

namespace Marginalia.Cli.Treebanks;

/// <summary><c>train KIND</c> for a grammar that learns from trees: the flags that all such kinds share.</summary>
internal abstract class TrainTreebankCommand : TrainCommand<TreebankOptions>
{
    protected const string TreesHelp = "Penn brackets; gzipped or not; - for standard input.";

    protected TrainTreebankCommand(Terminal terminal, string kind, string description, string dataHelp, params string[] examples)
        : base(terminal, kind, description, dataHelp, examples)
    {
        Bind<int?>(
            "--horizontal", "N", "Children that a binarised phrase remembers.", (o, value) => o with { Horizontal = value });
        Bind<int?>("--vertical", "N", "2 adds each phrase's parent to its label.", (o, value) => o with { Vertical = value });
        Bind<bool>(
            "--collapse-unaries", null, "Make each unary chain one symbol.", (o, value) => o with { CollapseUnaries = value });
        Bind<int?>("--min-count", "N", "Rarer words are learnt through their class.", (o, value) => o with { MinCount = value });
        Bind<int?>("--max-length", "N", "Do not train on longer sentences.", (o, value) => o with { MaxLength = value });
    }

    /// <summary>Refuses the first of some flags that was given.</summary>
    protected static void Refuse(ParseResult parsed, IEnumerable<string> flags, string reason)
    {
        if (flags.FirstOrDefault(flag => parsed.GetResult(flag) is OptionResult { Implicit: false }) is { } given)
        {
            throw new InputException($"{given} {reason}. Leave it out.");
        }
    }

    protected abstract TrainingResult<Model> Train(
        ParseResult parsed, Treebank trees, IProgress<TrainingProgress> progress, CancellationToken cancellation);

    /// <summary>Adds the shared flags' values to a kind's own.</summary>
    protected TOptions Complete<TOptions>(TOptions options, ParseResult parsed)
        where TOptions : TreebankOptions =>
        WithFlags(options, parsed) with { Validation = parsed.GetValue(ValidPath) is { } path ? Treebank.Read(path) : null };

    protected override Report ReadAndTrain(ParseResult parsed) =>
        TrainOn(parsed, Treebank.Read(parsed.GetRequiredValue(DataPath)));

    protected Report TrainOn(ParseResult parsed, Treebank trees) =>
        TrainAndReport(parsed, trees.Trees.Count, (progress, cancellation) => Train(parsed, trees, progress, cancellation));
}
