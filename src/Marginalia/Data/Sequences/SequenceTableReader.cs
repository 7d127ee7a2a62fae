using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Gathers the rows of tables into sequences, whose rows need not be together.</summary>
internal sealed class SequenceTableReader
{
    private const int NumbersInPage = 1 << 16;

    private readonly DataInput input;
    private readonly StepTable first;
    private readonly Processes processes;
    private readonly List<Sequence> sequences = [];
    private readonly Dictionary<string, Sequence> byName = [];
    private readonly int rowsInPage;

    // Of the rows that are kept, in the order of the file. Pages of numbers are never copied to grow.
    private readonly List<double[]> pages = [];
    private readonly OrderedDictionary<string, int> spellings = [];
    private readonly List<int> symbols = [];
    private readonly List<string?> labels = [];
    private readonly List<int> lines = [];

    private SequenceTableReader(DataInput input, Processes processes)
    {
        (this.input, first) = (input, input.Table);
        this.processes = HasSymbols ? Processes.Alone : processes;
        rowsInPage = Math.Max(1, NumbersInPage / first.Observed.Length);
    }

    private bool HasSymbols => first.Content != CellContent.Numbers;

    /// <summary>Keeps only this process's sequences of numbers. Symbols are all kept, to be numbered alike everywhere.</summary>
    public static SequenceData Read(DataInput input, Processes processes)
    {
        var reader = new SequenceTableReader(input, processes);
        reader.ReadRows();
        return reader.Build();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadRows()
    {
        Sequence? current = null;
        StepTable? table = null;
        for (long count = 1; input.TryReadRow(); count++)
        {
            bool starts = table != input.Table || table.StartsSentence;
            table = input.Table;
            if (count * table.Observed.Length > DataLimit.MaxSize)
            {
                throw DataLimit.TooLarge(input.Name);
            }

            // Without a column that names them, each file or each block of tagged words is a sequence.
            current = table.Choice.Sequence.Length > 0 ? Named(table.Sequence, current)
                : starts ? Add(table.Title ?? input.Part.Title)
                : current!;
            current.Length++;
            if (processes.Holds(current.Number))
            {
                Keep(current, table);
            }
        }

        if (first.Choice.Sequence.Length == 0 && input.Format is not (DataFormat.Columns or DataFormat.Chromhmm))
        {
            input.Log.Guess("sequences", input.IsCollection ? "are files" : "are one", "--sequence-column");
        }
    }

    private Sequence Named(ReadOnlySpan<char> name, Sequence? previous)
    {
        if (previous is not null && name.SequenceEqual(previous.Name))
        {
            return previous;
        }

        string key = Vocabulary.Compose(name.ToString());
        return byName.TryGetValue(key, out Sequence? known) ? known : byName[key] = Add(key);
    }

    private Sequence Add(string name)
    {
        sequences.Add(new(name, sequences.Count));
        return sequences[^1];
    }

    private void Keep(Sequence sequence, StepTable table)
    {
        int row = lines.Count;
        sequence.Add(row);
        lines.Add(input.Line);
        if (table.Choice.Label is not null)
        {
            labels.Add(table.Label);
        }

        if (HasSymbols)
        {
            spellings.TryAdd(table.Symbol.ToString(), 0, out int symbol);
            symbols.Add(symbol);
            return;
        }

        if (row % rowsInPage == 0)
        {
            pages.Add(new double[rowsInPage * table.Values.Length]);
        }

        table.Values.CopyTo(NumbersOf(row));
    }

    private Span<double> NumbersOf(int row) =>
        pages[row / rowsInPage].AsSpan(row % rowsInPage * first.Values.Length, first.Values.Length);

    private SequenceData Build()
    {
        int[] offsets = SequenceData.OffsetsOf(sequences.Select(sequence => sequence.Runs.Sum(run => run.Count)));
        int[] order = Order(offsets);
        bool areNamed = first.Choice.Sequence.Length > 0 || first.Title is not null
            || (input.IsCollection && input.Format != DataFormat.Columns);
        var data = new SequenceData(input.Name, HasSymbols ? default : ToMatrix(order), offsets)
        {
            Words = HasSymbols ? ToCorpus(order, offsets) : null,
            Processes = processes,
            WholeOffsets = SequenceData.OffsetsOf(sequences.Select(sequence => sequence.Length)),
            Columns = first.Rows.HasHeader ? [.. first.Names] : [],
            Names = areNamed ? [.. sequences.Select(sequence => sequence.Name)] : null,
            Lines = Array.ConvertAll(order, row => lines[row]),
            SequenceColumn = first.SequenceColumn,
        };
        return data.With(first.Choice.Label is null ? null : Array.ConvertAll(order, row => labels[row]), null);
    }

    /// <summary>The kept rows, sequence by sequence.</summary>
    private int[] Order(int[] offsets)
    {
        int[] order = new int[lines.Count];
        int step = 0;
        foreach (Sequence sequence in sequences)
        {
            foreach ((int start, int count) in sequence.Runs)
            {
                for (int row = start; row < start + count; row++)
                {
                    order[step++] = row;
                }
            }

            order.AsSpan(input.Options.Reverse ? offsets[sequence.Number]..step : ..0).Reverse();
        }

        return order;
    }

    private Corpus ToCorpus(int[] order, int[] offsets)
    {
        var builder = new CorpusBuilder(input.Name);
        for (int item = 0; item < sequences.Count; item++)
        {
            foreach (int row in order.AsSpan(offsets[item]..offsets[item + 1]))
            {
                builder.AddWord(spellings.GetAt(symbols[row]).Key);
            }

            builder.EndSentence(lines[order[offsets[item]]]);
        }

        return builder.Build();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix<double> ToMatrix(int[] order)
    {
        Matrix<double> values = Matrix.Uninitialized<double>(order.Length, first.Observed.Length);
        for (int step = 0; step < order.Length; step++)
        {
            NumbersOf(order[step]).CopyTo(values[step]);
        }

        return values;
    }

    private sealed class Sequence(string name, int number)
    {
        public string Name => name;

        public int Number => number;

        /// <summary>The kept rows, as runs of neighbours.</summary>
        public List<(int Start, int Count)> Runs { get; } = new(1);

        /// <summary>The rows, whichever process keeps them.</summary>
        public int Length { get; set; }

        public void Add(int row)
        {
            if (Runs is [.., (int start, int count)] && start + count == row)
            {
                Runs[^1] = (start, count + 1);
            }
            else
            {
                Runs.Add((row, 1));
            }
        }
    }
}
