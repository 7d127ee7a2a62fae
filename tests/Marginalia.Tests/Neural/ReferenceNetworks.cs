namespace Marginalia.Tests.Neural;

/// <summary>The papers' networks, written plainly in double precision over named parameters.</summary>
internal sealed partial class ReferenceNetworks(Dictionary<string, double[][]> parameters)
{
    public StateSpaceHmm RankHmm() => new(
        Softmax(Against(parameters["start.output"], Tower("start", parameters["starting"])))[0],
        Softmax(Against(parameters["leaving"], parameters["ranks"])),
        Softmax(Against(parameters["ranks"], parameters["entering"])),
        Softmax(Tables.Transpose(Tables.Multiply(Tower("word", parameters["words"]), parameters["word.output"]))));

    public DensePcfg RankPcfg(int nonterminals)
    {
        double[][] symbols = parameters["symbols"];
        double[][] Child(string side) => Softmax(Against(parameters["ranks"], Relu(Linear(side, symbols))));
        double[][] parent = Softmax(Against(Relu(Linear("parent", symbols[..nonterminals])), parameters["ranks"]));
        return new DensePcfg(Root(), parent, Child("left"), Child("right"), Emission(symbols[nonterminals..]));
    }

    public DensePcfg SimplePcfg(int nonterminals)
    {
        double[][] symbols = parameters["symbols"];
        double[][] Child(string side) => Softmax(Against(InRole("parent")[..nonterminals], InRole(side)));
        return new DensePcfg(
            Root(), DensePcfg.Identity(nonterminals), Child("left"), Child("right"), Emission(symbols[nonterminals..]));
    }

    public DensePcfg DefaultPcfg(int nonterminals, bool hasRanks)
    {
        double[][] symbols = parameters["symbols"];
        double[][] Child(string side) => Softmax(Against(parameters["ranks"], InRole(side)));
        double[][] parent = hasRanks
            ? Softmax(Against(InRole("parent")[..nonterminals], parameters["ranks"]))
            : DensePcfg.Identity(nonterminals);
        return new DensePcfg(Root(), parent, Child("left"), Child("right"), Emission(symbols[nonterminals..], normalise: true));
    }

    private static double[][] Against(double[][] a, double[][] b) => Tables.Multiply(a, Tables.Transpose(b));

    private static double[][] Softmax(double[][] x) => [.. x.Select(row => Tables.Normalise([.. row.Select(Math.Exp)]))];

    private static double[][] Relu(double[][] x) => Tables.Fill(x.Length, x[0].Length, (i, j) => Math.Max(0, x[i][j]));

    // A second operand of one row is added to every row.
    private static double[][] Add(double[][] a, double[][] b) =>
        Tables.Fill(a.Length, a[0].Length, (i, j) => a[i][j] + b[i % b.Length][j]);

    private double[][] Linear(string name, double[][] x) =>
        Add(Tables.Multiply(x, parameters[$"{name}.weight"]), parameters[$"{name}.bias"]);

    private double[][] InRole(string role) => Add(parameters["symbols"], Relu(Linear(role, parameters["symbols"])));

    private double[][] Residual(string name, double[][] x) =>
        Add(x, Relu(Linear($"{name}.second", Relu(Linear($"{name}.first", x)))));

    private double[][] Tower(string name, double[][] x) =>
        Residual($"{name}.upper", Residual($"{name}.lower", Linear($"{name}.entry", x)));

    private double[] Root() => Softmax(Linear("root.output", Tower("root", parameters["root"])))[0];

    private double[][] Emission(double[][] preterminals, bool normalise = false)
    {
        double[][] hidden = Tower("word", preterminals);
        double Size(int row) => normalise ? Math.Sqrt(hidden[row].Average(x => x * x) + 1e-6) : 1;
        double[][] vectors = Tables.Fill(hidden.Length, hidden[0].Length, (i, j) => hidden[i][j] / Size(i));
        return Softmax(Add(Against(vectors, parameters["word.output.weight"]), parameters["word.output.bias"]));
    }
}
