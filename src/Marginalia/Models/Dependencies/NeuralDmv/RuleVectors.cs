using System.Numerics.Tensors;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;
using Tensor = Marginalia.Neural.Tensor;

namespace Marginalia.Models.Dependencies;

/// <summary>
/// The vectors of one kind of rule in one group, a row each. A rule's logit is Σ head ⊙ context ⊙ outcome
/// (Yang et al. 2020, §3.2). A first-order model has no contexts.
/// </summary>
internal sealed record Trilinear(Tensor Heads, Tensor? Contexts, Tensor Outcomes)
{
    public Tensor Logits(Tape tape, int[] heads, int[] contexts)
    {
        Tensor rows = tape.Gather(Heads, heads);
        return tape.Product(Contexts is null ? rows : tape.Multiply(rows, tape.Gather(Contexts, contexts)), Outcomes.Transposed);
    }

    public double[] Distribution(int head, int context)
    {
        float[] row = Heads.Value[head].ToArray();
        if (Contexts is not null)
        {
            TensorPrimitives.Multiply(row, Contexts.Value[context], row);
        }

        double[] logits =
            [.. Enumerable.Range(0, Outcomes.Rows).Select(outcome => TensorPrimitives.Dot(row, Outcomes.Value[outcome]))];
        LogSpace.Normalise(logits);
        return logits;
    }
}

/// <summary>
/// What a network makes, and all that a saved model keeps of it. Heads and contexts have a row for each of a batch's
/// distinct tokens; or, in a file, for every token and then for no context.
/// </summary>
/// <param name="Root">1 × tokens logits.</param>
/// <param name="Decisions">For each group; the outcomes are stopping and going on.</param>
/// <param name="Children">For each group; the outcomes are the tokens.</param>
internal sealed record RuleVectors(Tensor Root, Trilinear[] Decisions, Trilinear[] Children)
{
    // Products of three such numbers, summed, stay finite in single precision.
    private const double Largest = 1e9;

    public int Tokens => Root.Columns;

    public static RuleVectors Read(ModelFile file, string prefix, int tokens, DependencyOrder order)
    {
        Matrix<float> Table(string name, int rows, int? columns, string shape)
        {
            file.Within(prefix + name, rows, columns, shape, -Largest, Largest);
            return file.Table<float>(prefix + name, rows, columns, shape);
        }

        Trilinear[] Kind(string name, int outcomes)
        {
            const string Shape = "4 · (tokens + 1) × rank";
            Matrix<float> heads = Table($"{name}_head", Rules.Groups * (tokens + 1), null, Shape);
            Matrix<float>? contexts = order == DependencyOrder.First
                ? null
                : Table($"{name}_context", heads.Rows, heads.Columns, Shape);
            Matrix<float> results = Table($"{name}_outcome", Rules.Groups * outcomes, heads.Columns, "4 · outcomes × rank");
            return [.. Enumerable.Range(0, Rules.Groups).Select(group =>
                new Trilinear(Part(heads, group), contexts is { } given ? Part(given, group) : null, Part(results, group)))];
        }

        return new RuleVectors(
            new Tensor { Value = Table("root", 1, tokens, "tokens") }, Kind("decision", 2), Kind("child", tokens));
    }

    public void Write(ModelFile file, string prefix)
    {
        void Stack(string name, Tensor?[] parts)
        {
            if (parts[0] is { } first)
            {
                Matrix<float> table = Matrix.Uninitialized<float>(Rules.Groups * first.Rows, first.Columns);
                foreach ((int group, Tensor? part) in parts.Index())
                {
                    part!.Value.CopyTo(Part(table, group).Value);
                }

                file.Tables.Add(prefix + name, StoredTable.Of(table));
            }
        }

        file.AddCopy(prefix + "root", Root.Value, isVector: true);
        foreach ((string name, Trilinear[] groups) in new[] { ("decision", Decisions), ("child", Children) })
        {
            Stack($"{name}_head", [.. groups.Select(group => group.Heads)]);
            Stack($"{name}_context", [.. groups.Select(group => group.Contexts)]);
            Stack($"{name}_outcome", [.. groups.Select(group => group.Outcomes)]);
        }
    }

    /// <summary>From a file's vectors, those of some tokens.</summary>
    public RuleVectors Among(Tape tape, int[] tokens)
    {
        Trilinear Choose(Trilinear all) =>
            new(tape.Gather(all.Heads, tokens), all.Contexts is null ? null : tape.Gather(all.Contexts, tokens), all.Outcomes);
        return new RuleVectors(
            tape.Gather(Root, new int[1]), Array.ConvertAll(Decisions, Choose), Array.ConvertAll(Children, Choose));
    }

    /// <summary>
    /// The probabilities of a batch's rules. The backward pass asks for the rules' counts, and starts from the gradient
    /// of Σ count · log p: for each row of logits, counts - p · Σ counts.
    /// </summary>
    public Rules<float> Probabilities(Tape tape, ContextRows rows, Func<Rules<float>>? counts = null)
    {
        var decisions = new Tensor[Rules.Groups];
        var children = new Tensor[Rules.Groups];
        for (int group = 0; group < Rules.Groups; group++)
        {
            (int[] heads, int[] contexts) = ([.. rows.Heads[group]], [.. rows.Contexts[group]]);
            decisions[group] = Decisions[group].Logits(tape, heads, contexts);
            children[group] = Children[group].Logits(tape, heads, contexts);
        }

        Tensor[] tables = [Root, .. decisions, .. children];
        foreach (Tensor table in tables)
        {
            Workers.ForRows(
                table.Rows, table.Columns, table, static (table, row) => Kernels<float>.Best.Softmax(table.Value[row]));
        }

        if (counts is not null)
        {
            tape.Record((tables, counts), static (tape, node) =>
            {
                foreach ((Tensor table, Matrix<float> used) in node.tables.Zip(node.counts().Tables))
                {
                    StartGradient(table.Value, used, tape.GradientToWrite(table, out _));
                }
            });
        }

        return new(
            Root.Value, Array.ConvertAll(decisions, table => table.Value), Array.ConvertAll(children, table => table.Value));
    }

    private static Tensor Part(Matrix<float> table, int group) =>
        new() { Value = table.SliceRows(group * table.Rows / Rules.Groups, table.Rows / Rules.Groups) };

    private static void StartGradient(Matrix<float> p, Matrix<float> counts, Matrix<float> gradient) =>
        Workers.ForRows(p.Rows, p.Columns, (p, counts, gradient), static (job, row) =>
        {
            // A row that is all but unused would fill the backward pass with denormals.
            float total = Kernels<float>.Best.Sum(job.counts[row]);
            if (total < 1e-9f)
            {
                job.gradient[row].Clear();
                return;
            }

            TensorPrimitives.MultiplyAdd(job.p[row], -total, job.counts[row], job.gradient[row]);
        });
}
