using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Cli.Treebanks;
using Marginalia.Cli.Variational;

namespace Marginalia.Cli.Commands;

/// <summary>How score, decode, eval, sample and info answer for one family of models.</summary>
internal abstract class Answers
{
    private static readonly string[] AlwaysTaken = ["--threads", "--json", "--each", "--count", "--seed"];

    /// <summary>The first that serves a model answers for it, so a kind comes before its family.</summary>
    public static IReadOnlyList<Answers> All { get; } =
    [
        new DependencyAnswers(),
        new TsgAnswers(),
        new ComponentAnswers(),
        new AlignerAnswers(),
        new PcfgAnswers(),
        new LatentPcfgAnswers(),
        new LvegAnswers(),
        new TaggerAnswers(),
        new GrammarAnswers(),
        new MfaAnswers(),
        new LdsAnswers(),
        new DagAnswers(),
    ];

    public static Answers? For(Model model) => All.FirstOrDefault(family => family.Serves(model));

    /// <summary>Refuses a flag that was given and that the family has no use for.</summary>
    public void CheckFlags(Model model, ParseResult parsed)
    {
        IEnumerable<string> taken = AlwaysTaken.Concat(FlagsTaken(model, parsed.CommandResult.Command.Name));
        Refuse(model, parsed, name => !taken.Contains(name));
    }

    public static void Refuse(Model model, ParseResult parsed, Func<string, bool> isRefused)
    {
        foreach (Option option in parsed.CommandResult.Command.Options)
        {
            if (parsed.GetResult(option) is { Implicit: false } && isRefused(option.Name))
            {
                throw new InputException($"{option.Name} does not apply to this {model.Kind}. Leave it out.");
            }
        }
    }

    /// <summary>Adds the flags that only this family has to a command, whose name says which it is.</summary>
    public virtual void AddFlags(ToolCommand command)
    {
    }

    /// <summary>Reads the data, and returns the work that is timed.</summary>
    public abstract Func<Score> PrepareScore(Model model, Question question);

    public abstract Report Decode(Model model, Question question);

    public abstract Report Evaluate(Model model, Question question);

    public abstract Report Sample(Model model, ParseResult parsed, int count, SampleOptions options);

    /// <summary>Adds what both train and info show, after the kind and sizes.</summary>
    public virtual void Outline(Model model, Report report)
    {
    }

    /// <summary>Adds what only info shows.</summary>
    public virtual void Describe(Model model, ParseResult parsed, Report report)
    {
    }

    protected abstract bool Serves(Model model);

    /// <summary>The flags of a command that apply: the family's own, and shared ones such as <c>--format</c>.</summary>
    protected abstract IEnumerable<string> FlagsTaken(Model model, string command);
}

/// <summary>
/// What a command asks of a model about a file. Flags are read by name: <c>Parsed.GetValue&lt;int?&gt;("--best")</c>.
/// </summary>
internal sealed record Question(ParseResult Parsed, string Path, ReadOptions Reading, QueryOptions Options);
