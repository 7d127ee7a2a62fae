using Marginalia.Storage;
using Marginalia.Tests.Models.FactorGraphs;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>The oracle for a CRF autoencoder: its equations in double precision, with every path of states enumerated.</summary>
internal sealed class ReferenceVae(ModelFile file)
{
    private readonly Dictionary<string, double[][]> tables =
        file.Tables.ToDictionary(named => named.Key, named => Tables.ToRows(named.Value.As<double>().Values));

    /// <summary>Every path, with q(x | y) and p(x, y). The words include the end word.</summary>
    public (int[] Path, double Posterior, double Joint)[] Paths(int[] words)
    {
        double[][] states = tables["encoder.states"];
        double[][] embedded = [.. words.Select(word => tables["encoder.words"][word])];
        double[][] ahead = Lstm("encoder.forwards", embedded);
        double[][] behind = Lstm("encoder.backwards", [.. Enumerable.Reverse(embedded)]);
        double[][] contexts =
        [
            .. embedded.Select((word, t) =>
                Add(word, Add(Times(ahead[t], "encoder.from_forwards"), Times(behind[^(t + 1)], "encoder.from_backwards")))),
        ];
        int[][] paths = [.. TinyGrammars.Assignments(words.Select(_ => states.Length))];
        double[] posteriors = Softmax(
        [
            .. paths.Select(path =>
                path.Select((state, t) => Dot(states[state], contexts[t]) + (t > 0 ? Dot(states[state], states[path[t - 1]]) : 0))
                    .Sum()),
        ]);
        return [.. paths.Zip(posteriors, (path, posterior) => (path, posterior, Joint(path, words)))];
    }

    private static double Dot(double[] a, double[] b) => a.Zip(b, (x, y) => x * y).Sum();

    private static double[] Add(double[] a, double[] b) => [.. a.Zip(b, (x, y) => x + y)];

    private static double[] Rectify(double[] x) => [.. x.Select(value => Math.Max(0, value))];

    private static double[] Softmax(double[] logits) => Tables.Normalise([.. logits.Select(Math.Exp)]);

    private static double Sigmoid(double x) => 1 / (1 + Math.Exp(-x));

    private double[] Times(double[] x, string name) => Tables.Multiply([x], tables[name])[0];

    private double[] Linear(double[] x, string name) => Add(Times(x, $"{name}.weight"), tables[$"{name}.bias"][0]);

    private double Joint(int[] path, int[] words)
    {
        double[][] states = [.. path.Select(state => tables["decoder.states"][state])];
        double[][] inputs =
            [new double[states[0].Length], .. states.Zip(words, (state, word) => Add(state, tables["decoder.words"][word]))];
        double joint = 1;
        foreach ((int t, double[] history) in Lstm("decoder.lstm", inputs[..^1]).Index())
        {
            double[] both = Add(Linear(history, "decoder.word_layer"), Times(states[t], "decoder.word_from_state"));
            both = Add(both, Rectify(Linear(Rectify(Linear(both, "decoder.word_block.first")), "decoder.word_block.second")));
            double size = Math.Sqrt((Dot(both, both) / both.Length) + 1e-6);
            joint *= Softmax(Linear(Rectify(Linear(history, "decoder.state_layer")), "decoder.state_output"))[path[t]];
            joint *= Softmax(Linear([.. both.Select(value => value / size)], "decoder.word_output"))[words[t]];
        }

        return joint;
    }

    private double[][] Lstm(string name, double[][] inputs)
    {
        int size = tables[$"{name}.recurrent"].Length;
        List<double[]> hidden = [new double[size]];
        double[] cell = new double[size];
        foreach (double[] input in inputs)
        {
            double[][] gates = [.. Add(Linear(input, $"{name}.input"), Times(hidden[^1], $"{name}.recurrent")).Chunk(size)];
            cell = [.. cell.Select(
                (old, unit) => (Sigmoid(gates[1][unit]) * old) + (Sigmoid(gates[0][unit]) * Math.Tanh(gates[3][unit])))];
            hidden.Add([.. cell.Select((value, unit) => Sigmoid(gates[2][unit]) * Math.Tanh(value))]);
        }

        return [.. hidden[1..]];
    }
}
