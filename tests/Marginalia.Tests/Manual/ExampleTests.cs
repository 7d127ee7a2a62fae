using System.Reflection;
using System.Text.RegularExpressions;
using Marginalia.Tests.Cli;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Emit;

namespace Marginalia.Tests.Manual;

/// <summary>Runs every example of the manual, on small files and with training cut to two steps.</summary>
public sealed partial class ExampleTests : IDisposable
{
    private const string Usings = "using System; using System.Collections.Generic; using System.IO; using System.Linq; "
        + "using System.Threading; using Marginalia;";

    private static readonly Lazy<MetadataReference[]> References = new(() =>
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path) is var name
                && (name.StartsWith("System.", StringComparison.Ordinal) || name is "Marginalia.dll" or "Marginalia.Mpi.dll"))
            .Select(path => MetadataReference.CreateFromFile(path)),
    ]);

    private readonly ExampleFiles files = new();

    public static TheoryData<string> PagesWithCommands => [.. Checkout.Pages.Where(page => Commands(page).Any())];

    public static TheoryData<string> PagesWithCode => [.. Checkout.Pages.Where(page => Checkout.Blocks(page, "csharp").Any())];

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(PagesWithCommands))]
    public void ItsCommandsSucceed(string page)
    {
        foreach (Match command in Commands(page))
        {
            ToolRun run = ToolRun.Of(Arguments(command));
            Assert.True(run.Status == 0, $"{command.Value}\n{run.Error}");
        }
    }

    [Theory]
    [MemberData(nameof(PagesWithCode))]
    public void ItsCodeCompilesWithoutWarningsAndRuns(string page)
    {
        foreach (string example in Checkout.Blocks(page, "csharp"))
        {
            var options = new CSharpCompilationOptions(
                OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable);
            SyntaxTree program = CSharpSyntaxTree.ParseText(Usings + Shorten(example.Replace("using Marginalia;", "")));
            using var image = new MemoryStream();
            EmitResult result = CSharpCompilation.Create("Example", [program], References.Value, options).Emit(image);
            Assert.Empty(
                result.Diagnostics.Where(fault => fault.Severity >= DiagnosticSeverity.Warning).Select(fault => $"{fault}"));
            Assembly.Load(image.ToArray()).EntryPoint!.Invoke(null, [Array.Empty<string>()]);
        }
    }

    [Fact]
    public void EveryModelThatIsWrittenOutLoads()
    {
        string[] models =
            [.. Checkout.Pages.SelectMany(page => Checkout.Blocks(page, "json")).Where(json => json.Contains("\"kind\""))];
        Assert.NotEmpty(models);
        Assert.All(models, json =>
        {
            File.WriteAllText(files.Resolve("written.json"), json);
            Assert.Contains($"\"{Model.Load(files.Resolve("written.json")).Kind}\"", json);
        });
    }

    // A line with a placeholder or an explanation in it is a synopsis.
    private static IEnumerable<Match> Commands(string page) => Checkout.Blocks(page, "")
        .SelectMany(block => Command().Matches(block.Replace("\\\n    ", ""))).Where(line => !Synopsis().IsMatch(line.Value));

    private string[] Arguments(Match command)
    {
        string input = command.Groups["echo"].Success ? "piped.txt" : command.Groups["file"].Value;
        if (command.Groups["echo"].Success)
        {
            File.WriteAllText(files.Resolve(input), command.Groups["echo"].Value);
        }

        string[] words = [.. Word().Matches(Limit().Replace(command.Groups["arguments"].Value, ""))
            .Select(word => files.Resolve(word.Value == "-" ? input : word.Value.Trim('"')))];
        if (words is ["train", ..])
        {
            return [.. words, "--steps", "2"];
        }

        Array.ForEach(words, files.EnsureModel);
        return words;
    }

    private string Shorten(string code)
    {
        code = Literal().Replace(Budget().Replace(code, ""), text =>
        {
            string path = files.Resolve(text.Groups[1].Value);
            if (code.Contains($"Load<ChainModel>({text.Value}"))
            {
                files.EnsureModel(path);
            }

            return SymbolDisplay.FormatLiteral(path, quote: true);
        });
        return NewOptions().Replace(code, options =>
            typeof(Model).Assembly.GetType($"Marginalia.{options.Groups[1].Value}")?.IsSubclassOf(typeof(TrainingOptions)) == true
                ? $"{options.Value} Steps = 2,"
                : options.Value);
    }

    [GeneratedRegex(
        """^(echo "(?<echo>.*)" \| |tail -f (?<file>\S+) \| |mpirun .* )?marginalia (?<arguments>[^>#\n]*)""", RegexOptions.Multiline)]
    private static partial Regex Command();

    [GeneratedRegex(@"MODEL|KIND|RECIPE|DATA|COMMAND|  \w")]
    private static partial Regex Synopsis();

    [GeneratedRegex(@"""[^""]*""|\S+")]
    private static partial Regex Word();

    [GeneratedRegex(@" --(minutes|steps) \S+")]
    private static partial Regex Limit();

    [GeneratedRegex(@"(Minutes|Steps) = \d+,?")]
    private static partial Regex Budget();

    [GeneratedRegex(@"""([^""\n]*)""")]
    private static partial Regex Literal();

    [GeneratedRegex(@"new (\w+Options)\s+\{")]
    private static partial Regex NewOptions();
}
