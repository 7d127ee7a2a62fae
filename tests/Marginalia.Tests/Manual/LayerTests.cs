using System.Text.RegularExpressions;
using Mono.Cecil;

namespace Marginalia.Tests.Manual;

/// <summary>Holds the compiled library to the order of folders in the page on architecture.</summary>
public sealed partial class LayerTests
{
    [Fact]
    public void AFolderUsesOnlyThoseAboveIt()
    {
        // The files at the top, which hold the one exception type, come before every folder.
        string opening = Checkout.Read("docs/architecture.md").Split("\n## ")[0];
        List<string> order = ["", .. FolderRow().Matches(opening).Select(row => row.Groups[1].Value)];
        Dictionary<string, string> folders = FoldersOfTypes();
        Assert.Equal(order.Order(), folders.Values.Distinct().Order());

        using ModuleDefinition library = ModuleDefinition.ReadModule(typeof(Model).Assembly.Location);
        IEnumerable<string> upward =
            from type in library.GetTypes()
            where folders.ContainsKey(NameOf(type))
            from used in Uses(type).SelectMany(Parts).Select(NameOf).Distinct()
            where folders.TryGetValue(used, out string? folder) && order.IndexOf(folder) > order.IndexOf(folders[NameOf(type)])
            select $"{folders[NameOf(type)]}: {NameOf(type)} uses {used} of {folders[used]}";
        Assert.True(!upward.Any(), string.Join('\n', upward.Distinct()));
    }

    // Public types all have one namespace, so a type's folder is found from the source.
    private static Dictionary<string, string> FoldersOfTypes()
    {
        string root = Checkout.PathOf("src/Marginalia");
        IEnumerable<(string Type, string Folder)> declared =
            from path in Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            let source = File.ReadAllText(path)
            let parts = Path.GetRelativePath(root, path).Split(Path.DirectorySeparatorChar)
            from type in Declaration().Matches(source)
            select ($"{Namespace().Match(source).Groups[1]}.{type.Groups[1]}", parts.Length > 1 ? parts[0] : "");
        return declared.Distinct().ToDictionary();
    }

    private static string NameOf(TypeReference type) =>
        type.DeclaringType is { } outer ? NameOf(outer) : $"{type.Namespace}.{type.Name.Split('`')[0]}";

    private static IEnumerable<TypeReference?> Uses(TypeDefinition type) =>
    [
        type.BaseType,
        .. type.Interfaces.Select(implemented => implemented.InterfaceType),
        .. type.Fields.Select(field => field.FieldType),
        .. type.Methods.SelectMany(Signature),
        .. type.Methods.Where(method => method.HasBody).SelectMany(method => method.Body.Instructions)
            .SelectMany(instruction => instruction.Operand switch
            {
                TypeReference named => [named],
                MethodReference called => Signature(called),
                FieldReference field => [field.DeclaringType],
                _ => [],
            }),
    ];

    private static IEnumerable<TypeReference> Signature(MethodReference method) =>
    [
        method.DeclaringType,
        method.ReturnType,
        .. method.Parameters.Select(parameter => parameter.ParameterType),
        .. (method as GenericInstanceMethod)?.GenericArguments ?? [],
    ];

    private static IEnumerable<TypeReference> Parts(TypeReference? type) => type switch
    {
        null or GenericParameter or FunctionPointerType => [],
        GenericInstanceType generic => generic.GenericArguments.SelectMany(Parts).Append(generic.ElementType),
        TypeSpecification wrapped => Parts(wrapped.ElementType),
        _ => [type],
    };

    [GeneratedRegex(@"^\| `(\w+)` \|", RegexOptions.Multiline)]
    private static partial Regex FolderRow();

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex Namespace();

    [GeneratedRegex(@"^(?:public|internal)[a-z ]* (?:class|struct|record|interface|enum) ([A-Z]\w*)", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
