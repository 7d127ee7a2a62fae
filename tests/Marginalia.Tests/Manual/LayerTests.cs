using System.Text.RegularExpressions;
using Mono.Cecil;

namespace Marginalia.Tests.Manual;

/// <summary>Holds the compiled library to the order of folders in the page on architecture, and to having no cycles.</summary>
public sealed partial class LayerTests
{
    private static readonly Dictionary<string, string[]> Folders = FoldersOfTypes();
    private static readonly Use[] AllUses = UsesOfLibrary();

    [Fact]
    public void AFolderUsesOnlyThoseAboveIt()
    {
        // The files at the top, which hold the one exception type, come before every folder.
        string opening = Checkout.Read("docs/architecture.md").Split("\n## ")[0];
        List<string> order = ["", .. FolderRow().Matches(opening).Select(row => row.Groups[1].Value)];
        static string Layer(string type) => Folders[type].FirstOrDefault("");
        Assert.Equal(order.Order(), Folders.Keys.Select(Layer).Distinct().Order());

        Use[] upward = [.. AllUses.Where(use => order.IndexOf(Layer(use.Used)) > order.IndexOf(Layer(use.User)))];
        Assert.True(upward.Length == 0, string.Join('\n', upward));
    }

    [Fact]
    public void NoSiblingFoldersUseEachOtherInACycle()
    {
        ILookup<(string From, string To), Use> edges = AllUses.Where(use => SiblingsOf(use) is not null)
            .ToLookup(use => SiblingsOf(use)!.Value);
        ILookup<string, string> next = edges.ToLookup(edge => edge.Key.From, edge => edge.Key.To);
        bool Reaches(string from, string goal, HashSet<string> seen) =>
            from == goal || (seen.Add(from) && next[from].Any(step => Reaches(step, goal, seen)));

        // The edge with the fewest uses is usually the one to break.
        string[] cyclic = [.. edges.Where(edge => Reaches(edge.Key.To, edge.Key.From, [])).OrderBy(edge => edge.Count())
            .Select(edge => $"{edge.Key.From} -> {edge.Key.To}, {edge.Count()} times: {string.Join("; ", edge.Take(6))}")];
        Assert.Contains(edges, edge => edge.Key == ("Models/Sequences/Hmm", "Models/Sequences/Common"));
        Assert.True(cyclic.Length == 0, string.Join('\n', cyclic));
    }

    /// <summary>The two folders at which the types' paths part, or null if one's folder holds the other's.</summary>
    private static (string From, string To)? SiblingsOf(Use use)
    {
        (string[] from, string[] to) = (Folders[use.User], Folders[use.Used]);
        int shared = from.Zip(to).TakeWhile(pair => pair.First == pair.Second).Count();
        return shared == from.Length || shared == to.Length
            ? null
            : (string.Join('/', from[..(shared + 1)]), string.Join('/', to[..(shared + 1)]));
    }

    private static Use[] UsesOfLibrary()
    {
        using ModuleDefinition library = ModuleDefinition.ReadModule(typeof(Model).Assembly.Location);
        IEnumerable<Use> uses =
            from type in library.GetTypes()
            where Folders.ContainsKey(NameOf(type)) && !NameOf(type).EndsWith(".Catalogue", StringComparison.Ordinal)
            from used in Uses(type).SelectMany(Parts).Select(NameOf)
            where Folders.ContainsKey(used)
            select new Use(NameOf(type), used);
        return [.. uses.Distinct()];
    }

    // Public types all have one namespace, so a type's folder is found from the source.
    private static Dictionary<string, string[]> FoldersOfTypes()
    {
        string root = Checkout.PathOf("src/Marginalia");
        IEnumerable<(string Type, string[] Folder)> declared =
            from path in Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            let source = File.ReadAllText(path)
            let parts = Path.GetRelativePath(root, path).Split(Path.DirectorySeparatorChar)
            from type in Declaration().Matches(source)
            select ($"{Namespace().Match(source).Groups[1]}.{type.Groups[1]}", parts[..^1]);
        return declared.DistinctBy(type => type.Type).ToDictionary();
    }

    /// <summary>Whether a method makes a kind's description, which is its part of the catalogue, or is a lambda in one.</summary>
    private static bool Describes(MethodDefinition method)
    {
        TypeDefinition owner = method.DeclaringType.DeclaringType ?? method.DeclaringType;
        return owner.Properties.Concat<MemberReference>(owner.Fields).Any(member => member.Name == "Description")
            && (method.Name.Contains("get_Description", StringComparison.Ordinal)
                || method.Name.Contains(".cctor", StringComparison.Ordinal));
    }

    private static string NameOf(TypeReference type) =>
        type.DeclaringType is { } outer ? NameOf(outer) : $"{type.Namespace}.{type.Name.Split('`')[0]}";

    private static IEnumerable<TypeReference?> Uses(TypeDefinition type) =>
    [
        type.BaseType,
        .. type.Interfaces.Select(implemented => implemented.InterfaceType),
        .. type.Fields.Select(field => field.FieldType),
        .. type.Methods.Where(method => !Describes(method)).SelectMany(Signature),
        .. type.Methods.Where(method => method.HasBody && !Describes(method)).SelectMany(method => method.Body.Instructions)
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

    private readonly record struct Use(string User, string Used)
    {
        public override string ToString() => $"{User.Split('.')[^1]} uses {Used.Split('.')[^1]}";
    }
}
