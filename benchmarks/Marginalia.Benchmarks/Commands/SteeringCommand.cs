using System.CommandLine;
using System.Diagnostics;
using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Models.Common;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Benchmarks.Commands;

/// <summary>A guide over a random model of Ctrl-G's size, beside one read of its emissions and beside PyTorch.</summary>
internal static class SteeringCommand
{
    private const int Tokens = 50_257;
    private const int AutomatonStates = 50;
    private const int NewTokens = 32;
    private const int Candidates = 100;

    public static Command Create()
    {
        var python = new Option<string?>("--python") { Description = "A Python with PyTorch." };
        var states = new Option<int>("--states") { DefaultValueFactory = _ => 4096 };
        var threads = new Option<int>("--threads") { DefaultValueFactory = _ => Environment.ProcessorCount };
        var folder = new Option<string?>("--save") { Description = "A folder for the model, as a Ctrl-G checkpoint." };
        var command = new Command("steering", "A guide's weights beside Ctrl-G's.") { python, states, threads, folder };
        command.SetAction(parsed =>
        {
            using Workers.Scope scope = Workers.Limit(parsed.GetValue(threads));
            Run(parsed.GetValue(states), parsed.GetValue(python), parsed.GetValue(folder));
        });
        return command;
    }

    private static void Run(int states, string? python, string? folder)
    {
        (Model model, Matrix<float> emission) = RandomModel(states);
        if (folder is not null)
        {
            CtrlG.Save(model, folder);
        }

        // The hardest case: no token is ever ruled out, and neighbouring tokens lead to different states.
        Automaton counter = Automaton.OverIds(0, (sum, token) => (sum + token) % AutomatonStates, sum => sum == 0);
        Guide guide = null!;
        double preparing = Seconds(() => guide = new Guide(model, new Constraint { Automaton = counter, MaxLength = NewTokens }));

        var random = new Random(1);
        float[] weights = new float[Tokens];
        int[] some = new int[Candidates];
        GuideCursor cursor = guide.Start();
        List<double[]> rounds = [];

        // At the last step all tokens but a few are ruled out, so it is not timed.
        for (int step = 1; step < NewTokens - 1; step++)
        {
            random.GetItems([.. Enumerable.Range(0, Tokens)], some.AsSpan());
            rounds.Add(
            [
                Seconds(() => ReadOnce(emission)),
                Seconds(() => Advance(cursor, random.Next(Tokens - 1))),
                Seconds(() => cursor.LogWeights(some, weights.AsSpan(0, Candidates))),
                Seconds(() => cursor.LogWeights(weights.AsSpan())),
            ]);
        }

        double[] best = [.. Enumerable.Range(0, 4).Select(part => rounds.Min(round => round[part]))];
        Console.WriteLine(
            $"{states:N0} states, {guide.Ahead.Wanted.Automaton.States} in the automaton, {Workers.Count} threads\n");
        Console.WriteLine("| Work | Milliseconds | Reads of the table | Rows |\n|---|---|---|---|");
        void Show(string work, double seconds) =>
            Console.WriteLine($"| {work} | {1000 * seconds:N2} | {seconds / best[0]:0.000} | {seconds / best[3]:0.000} |");
        Show("One read of the emission table", best[0]);
        Show("A full row of weights", best[3]);
        Show($"{Candidates} candidates", best[2]);
        Show("Taking a token", best[1]);
        Show("Making the guide", preparing);
        if (python is not null)
        {
            string script = Path.Combine(AppContext.BaseDirectory, "ctrlg_peer.py");
            string[] arguments = [script, $"{states}", $"{Tokens}", $"{AutomatonStates}", $"{Workers.Count}"];
            Show("A full row in PyTorch", Measured.Run(python, arguments)["seconds"]);
        }
    }

    // The transition waits for the next question, so one about no candidates is asked.
    private static void Advance(GuideCursor cursor, int token)
    {
        cursor.Advance(token);
        cursor.LogWeights([], Span<float>.Empty);
    }

    private static void ReadOnce(Matrix<float> table) =>
        Workers.ForRows(table.Rows, table.Columns, table, static (rows, row) => TensorPrimitives.Sum<float>(rows[row]));

    // On one thread the processor's time is the same measure, and other programs disturb it less.
    private static double Seconds(Action work)
    {
        static TimeSpan Now() => Workers.Count == 1 ? Environment.CpuUsage.TotalTime : Stopwatch.GetElapsedTime(0);
        TimeSpan start = Now();
        work();
        return (Now() - start).TotalSeconds;
    }

    private static (Model Model, Matrix<float> Emission) RandomModel(int states)
    {
        var file = new ModelFile(CtrlGHmm.KindName);
        VocabularyProperties.Write(VocabularyBuilder.OfIds(Tokens, Tokens - 1, null), file);
        Matrix<float> Add(string name, int rows)
        {
            Matrix<float> table = Matrix.Uninitialized<float>(rows, states);
            Workers.ForRows(rows, states, table, static (all, row) =>
            {
                RandomStream random = new RandomStream(all.Rows).Fork(row);
                foreach (ref float entry in all[row])
                {
                    entry = 0.01f + (float)random.NextDouble();
                }
            });
            file.Tables.Add(name, StoredTable.Of(table, isVector: rows == 1));
            return table;
        }

        Add("start", 1).NormaliseRows();
        Add("transition", states).NormaliseRows();
        Matrix<float> emission = Add(CtrlGHmm.EmissionTable, Tokens);
        emission.NormaliseColumns(new Arena<float>());
        return (new CtrlGHmm(file), emission);
    }
}
