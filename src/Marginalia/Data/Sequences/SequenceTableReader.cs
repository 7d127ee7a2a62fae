using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Gathers the rows of a table into sequences, whose rows need not be together.</summary>
internal sealed class SequenceTableReader
{
    private readonly StepTable table;
    private readonly string name;
    private readonly Processes processes;
    private readonly OrderedDictionary<string, Sequence> sequences = [];

    // Of the rows that are kept, in the order of the file.
    private readonly List<double> numbers = [];
    private readonly List<string> symbols = [];
    private readonly List<string?> labels = [];
    private readonly List<int> lines = [];

    private SequenceTableReader(StepTable table, string name, Processes processes) =>
        (this.table, this.name, this.processes) = (table, name, processes);

    /// <summary>Keeps only this process's sequences of numbers. Symbols are all kept, to be numbered alike everywhere.</summary>
    public static SequenceData Read(StepTable table, string name, Processes processes)
    {
        var reader = new SequenceTableReader(table, name, table.HasSymbols ? Processes.Alone : processes);
        reader.ReadRows();
        return reader.Build();
    }

    private void ReadRows()
    {
        Sequence? current = null;
        double[] row = new double[table.Observed.Length];
        int lastLine = 0;
        for (long count = 1; table.Rows.TryRead(); count++)
        {
            current = count * row.Length <= SequenceData.MaxSize ? SequenceOfRow(current) : throw SequenceData.TooLarge(name);
            current.Length++;
            lastLine = table.Rows.Line;
            if (!table.HasSymbols)
            {
                table.ReadNumbers(row);
            }

            if (processes.Holds(current.Number))
            {
                Keep(current, row);
            }
        }

        if (current is null)
        {
            throw new InputException("The table has no rows of data. Put one step on each row, under the header.", name);
        }

        if (sequences.Count > 1 && current.Length == 1 && current.Name.ToUpperInvariant() is "TOTAL" or "SUM")
        {
            throw new InputException("This row looks like a total of the others. Delete it, or rename it.", name, lastLine);
        }
    }

    private Sequence SequenceOfRow(Sequence? previous)
    {
        ReadOnlySpan<char> id = table.Sequence is { } column ? table.Rows[column] : "";
        if (table.Sequence is not null && id.IsEmpty)
        {
            throw table.Rows.Error("The row does not say which sequence it belongs to. Fill in its sequence column.");
        }

        if (previous is not null && id.SequenceEqual(previous.Name))
        {
            return previous;
        }

        string key = Vocabulary.Compose(id.ToString());
        sequences.TryAdd(key, new Sequence(key, sequences.Count));
        return sequences[key];
    }

    private void Keep(Sequence sequence, double[] row)
    {
        sequence.Rows.Add(lines.Count);
        lines.Add(table.Rows.Line);
        if (table.Label is { } label)
        {
            labels.Add(SequenceReader.AsLabel(table.Rows[label].ToString()));
        }

        if (table.HasSymbols)
        {
            symbols.Add(table.Rows[table.Observed[0]].ToString());
        }
        else
        {
            numbers.AddRange(row);
        }
    }

    private SequenceData Build()
    {
        int[] order = [.. sequences.Values.SelectMany(sequence => sequence.Rows)];
        int[] offsets = SequenceData.OffsetsOf(sequences.Values.Select(sequence => sequence.Rows.Count));
        var data = new SequenceData(name, table.HasSymbols ? default : ToMatrix(order), offsets)
        {
            Words = table.HasSymbols ? ToCorpus() : null,
            Processes = processes,
            WholeOffsets = SequenceData.OffsetsOf(sequences.Values.Select(sequence => sequence.Length)),
            Columns = table.Rows.HasHeader ? [.. table.Names] : [],
            Lines = Array.ConvertAll(order, index => lines[index]),
            SequenceColumn = table.Sequence is { } place ? table.Rows.Names[place] : null,
        };
        return data.With(table.Label is null ? null : Array.ConvertAll(order, index => labels[index]), null);
    }

    private Corpus ToCorpus()
    {
        var builder = new CorpusBuilder(name);
        foreach (Sequence sequence in sequences.Values)
        {
            sequence.Rows.ForEach(row => builder.AddWord(symbols[row]));
            builder.EndSentence(lines[sequence.Rows[0]]);
        }

        return builder.Build();
    }

    private Matrix<double> ToMatrix(int[] order)
    {
        Matrix<double> values = Matrix.Uninitialized<double>(order.Length, table.Observed.Length);
        for (int step = 0; step < order.Length; step++)
        {
            CollectionsMarshal.AsSpan(numbers).Slice(order[step] * values.Columns, values.Columns).CopyTo(values[step]);
        }

        return values;
    }

    private sealed record Sequence(string Name, int Number)
    {
        public List<int> Rows { get; } = [];

        public int Length { get; set; }
    }
}
