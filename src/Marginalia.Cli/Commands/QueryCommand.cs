using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

/// <summary>A command that loads a model and asks its family's <see cref="Answers"/>, where it has them.</summary>
internal abstract class QueryCommand : ToolCommand
{
    private readonly Argument<string> model;
    private string[] familyFlags = [];

    protected QueryCommand(Terminal terminal, string name, string description, params string[] examples)
        : base(terminal, name, description, examples) => model = ModelArgument();

    /// <summary>Adds every family's own flags. It comes last in a constructor, so that they come last in the help.</summary>
    protected void AddFamilyFlags()
    {
        Option[] shared = [.. Options];
        foreach (Answers family in Answers.All)
        {
            family.AddFlags(this);
        }

        familyFlags = [.. Options.Except(shared).Select(option => option.Name)];
    }

    protected (Model Model, Answers? Family) Load(ParseResult parsed)
    {
        Model loaded = Model.Load(parsed.GetRequiredValue(model));
        Answers? family = Answers.For(loaded);
        if (family is null)
        {
            Answers.Refuse(loaded, parsed, familyFlags.Contains);
        }

        family?.CheckFlags(loaded, parsed);
        return (loaded, family);
    }
}
