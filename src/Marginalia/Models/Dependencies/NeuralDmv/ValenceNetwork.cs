using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Models.Dependencies;

/// <summary>One network of a neural DMV: what it reads, and what its tables' names begin with.</summary>
internal sealed record NetworkRole(string Prefix, DependencyOrder Order, bool IsLexical)
{
    /// <summary>A model's networks. The agreement model adds a first-order lexicalised one to one over tags.</summary>
    public static NetworkRole[] Of(DependencyOrder order, DependencyTokens tokens) => tokens == DependencyTokens.Agreement
        ? [new("", order, IsLexical: false), new("lexical_", DependencyOrder.First, IsLexical: true)]
        : [new("", order, tokens == DependencyTokens.Words)];

    public int Tokens(TokenSpace space) => IsLexical ? space.Count : space.Tags.Count;

    /// <summary>The most numbers in the rules of a batch with so many rows.</summary>
    public MemoryDemand Demand(TokenSpace space, double rows)
    {
        double tokens = Tokens(space);
        double distinct = Rules.Groups * (tokens + 1) * (Order == DependencyOrder.First ? 1 : tokens + 1);
        return MemoryDemand.Floats(Math.Min(rows, distinct), tokens);
    }
}

/// <summary>A network's sizes.</summary>
/// <param name="Embedding">Of a tag's vector, and of a word's unless they come from a file.</param>
/// <param name="Hidden">Of the layers.</param>
/// <param name="Rank">Of the trilinear form for children and roots. Decisions have a third of it.</param>
internal readonly record struct NetworkSizes(int Embedding, int Hidden, int Rank);

/// <summary>
/// The network of Yang et al. (2020), Appendix A.2, with the deeper last stage that they use for Universal Dependencies.
/// Every token in every role goes through the same three stages:
/// <code>
/// v = relu(W₁ relu(W_valence e + e))    d = W₃ relu(W₂ (W_side v + e))    h = relu(W₆ relu(W₅ relu(W₄ d + e)))
/// </code>
/// </summary>
internal sealed class ValenceNetwork
{
    /// <summary>How many rows × hidden matrices the tape keeps for each token, gradients included.</summary>
    public const int Activations = 90;

    private readonly Dictionary<string, Tensor> weights = [];
    private readonly int[] tagOfToken;
    private readonly int[] wordOfToken;
    private readonly int[] allTokens;
    private readonly int hidden;

    public ValenceNetwork(ParameterSet parameters, NetworkRole role, TokenSpace space, NetworkSizes sizes, WordList words)
    {
        Role = role;
        hidden = sizes.Hidden;
        int tokens = role.Tokens(space);
        allTokens = [.. Enumerable.Range(0, tokens)];
        tagOfToken = [.. allTokens.Select(token => space.Split(token).Tag), space.Tags.Count];
        wordOfToken = [.. allTokens.Select(token => words.IdOf(space.Split(token).Word)), 0];
        void Add(string name, int rows, int columns, double deviation) =>
            weights[name] = parameters.Normal(role.Prefix + name, rows, columns, deviation);
        void AddLayer(string name, int inputs, int outputs)
        {
            weights[name] = parameters.Xavier(role.Prefix + name, inputs, outputs);
            weights[$"{name}.bias"] = parameters.Bias($"{role.Prefix}{name}.bias", inputs, outputs);
        }

        Add("tags", space.Tags.Count + 1, sizes.Embedding, 1);
        int input = sizes.Embedding + (role.IsLexical ? words.Size ?? sizes.Embedding : 0);
        if (role.IsLexical)
        {
            Add("words", words.Count, input - sizes.Embedding, words.Deviation);
            words.CopyVectorsTo(weights["words"].Value);
        }

        Add("decisions", 2, input, 1);
        Add("start", 1, input, 1);
        string[] conditions = role.Order == DependencyOrder.First ? ["head"] : ["head", "context"];
        foreach (string name in (string[])["child", "decision", "root", .. conditions])
        {
            weights[$"as_{name}"] = parameters.Xavier($"{role.Prefix}as_{name}", input, hidden);
        }

        foreach (string name in (string[])["valence0", "valence1", "side0", "side1", "w1", "w2", "w3", "w4", "w5", "w6"])
        {
            AddLayer(name, hidden, hidden);
        }

        foreach (string part in (string[])["outcome", .. conditions])
        {
            AddLayer($"child_{part}", hidden, sizes.Rank);
            AddLayer($"decision_{part}", hidden, Math.Max(1, sizes.Rank / 3));
        }

        AddLayer("root_head", hidden, sizes.Rank);
        AddLayer("root_outcome", hidden, sizes.Rank);
    }

    public NetworkRole Role { get; }

    public int Tokens => allTokens.Length;

    /// <summary>The vectors of every token as a child, and of some tokens as heads and contexts.</summary>
    public RuleVectors Vectors(Tape tape, int[] heads, Dropout dropout)
    {
        Tensor tokens = tape.Gather(weights["tags"], tagOfToken);
        if (Role.IsLexical)
        {
            tokens = tape.DropEntries(tape.SideBySide(tokens, tape.Gather(weights["words"], wordOfToken)), dropout);
        }

        Tensor chosen = tape.Gather(tokens, heads);
        List<(string Name, Tensor Rows)> roles =
        [
            ("child", tape.SliceRows(tokens, 0, Tokens)),
            ("decision", weights["decisions"]),
            ("root", weights["start"]),
            ("head", chosen),
        ];
        if (Role.Order != DependencyOrder.First)
        {
            roles.Add(("context", chosen));
        }

        // All roles are stacked, so that each stage is one product.
        Tensor e = tape.New(roles.Sum(role => role.Rows.Rows), hidden);
        Dictionary<string, (int First, int Count)> places = [];
        foreach ((string name, Tensor rows) in roles)
        {
            places[name] = (places.Values.Sum(place => place.Count), rows.Rows);
            tape.Product(rows, weights[$"as_{name}"], tape.SliceRows(e, places[name].First, rows.Rows));
        }

        Tensor[] states = Stages(tape, e);
        Tensor Project(int group, string role, string layer) =>
            Layer(tape, layer, tape.SliceRows(states[group], places[role].First, places[role].Count), rectify: false);
        Trilinear[] Kind(string kind) => [.. Enumerable.Range(0, Rules.Groups).Select(group => new Trilinear(
            Project(group, "head", $"{kind}_head"),
            places.ContainsKey("context") ? Project(group, "context", $"{kind}_context") : null,
            Project(group, kind, $"{kind}_outcome")))];

        // The root stands before the sentence and has one child, on its right.
        int rootGroup = Rules.Group(side: 1, hasChild: false);
        Tensor root =
            tape.Product(Project(rootGroup, "root", "root_head"), Project(rootGroup, "child", "root_outcome").Transposed);
        return new RuleVectors(root, Kind("decision"), Kind("child"));
    }

    /// <summary>h for each group.</summary>
    private Tensor[] Stages(Tape tape, Tensor e)
    {
        var states = new Tensor[Rules.Groups];
        for (int valence = 0; valence < 2; valence++)
        {
            Tensor v = Layer(tape, "w1", Layer(tape, $"valence{valence}", e, rectify: true, skip: e), rectify: true);
            for (int side = 0; side < 2; side++)
            {
                Tensor sided = Layer(tape, $"side{side}", v, rectify: false, skip: e);
                Tensor d = Layer(tape, "w3", Layer(tape, "w2", sided, rectify: true), rectify: false);
                Tensor inner = Layer(tape, "w5", Layer(tape, "w4", d, rectify: true, skip: e), rectify: true);
                states[Rules.Group(side, valence == 1)] = Layer(tape, "w6", inner, rectify: true);
            }
        }

        return states;
    }

    private Tensor Layer(Tape tape, string name, Tensor x, bool rectify, Tensor? skip = null)
    {
        Tensor product = tape.Product(x, weights[name]);
        return tape.AddBias(skip is null ? product : tape.Add(product, skip), weights[$"{name}.bias"], rectify);
    }
}
