using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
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
    private double[] page = [];
    private int filled;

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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Keep(Sequence sequence, StepTable table)
    {
        sequence.Add(lines.Count);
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

        if (filled == page.Length)
        {
            (page, filled) = (GC.AllocateUninitializedArray<double>(rowsInPage * table.Values.Length), 0);
            pages.Add(page);
        }

        foreach (double value in table.Values)
        {
            page[filled++] = value;
        }
    }

    private SequenceData Build()
    {
        int[] offsets = SequenceData.OffsetsOf(sequences.Select(sequence => sequence.Runs.Sum(run => run.Count)));

        // Most tables have their sequences one after another, and then nothing needs sorting.
        bool isInOrder = !input.Options.Reverse && sequences.TrueForAll(sequence => sequence.Runs.Count <= 1);
        int[]? order = isInOrder ? null : Order(offsets);
        T[] Sorted<T>(List<T> rows) => order is null ? [.. rows] : Array.ConvertAll(order, row => rows[row]);
        int[] stepLines = Sorted(lines);
        bool areNamed = first.Choice.Sequence.Length > 0 || first.Title is not null
            || (input.IsCollection && input.Format != DataFormat.Columns);
        var data = new SequenceData(input.Name, HasSymbols ? default : ToMatrix(order), offsets)
        {
            Words = HasSymbols ? ToCorpus(Sorted(symbols), stepLines, offsets) : null,
            Processes = processes,
            WholeOffsets = SequenceData.OffsetsOf(sequences.Select(sequence => sequence.Length)),
            Columns = first.Rows.HasHeader ? [.. first.Names] : [],
            Names = areNamed ? [.. sequences.Select(sequence => sequence.Name)] : null,
            Lines = stepLines,
            SequenceColumn = first.SequenceColumn,
        };
        return data.With(first.Choice.Label is null ? null : Sorted(labels), null);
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

    private Corpus ToCorpus(int[] steps, int[] stepLines, int[] offsets)
    {
        var builder = new CorpusBuilder(input.Name);
        for (int item = 0; item < sequences.Count; item++)
        {
            foreach (int symbol in steps.AsSpan(offsets[item]..offsets[item + 1]))
            {
                builder.AddWord(spellings.GetAt(symbol).Key);
            }

            builder.EndSentence(stepLines[offsets[item]]);
        }

        return builder.Build();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix<double> ToMatrix(int[]? order)
    {
        int width = first.Observed.Length;
        Matrix<double> values = Matrix.Uninitialized<double>(lines.Count, width);
        int rowsAtOnce = order is null ? rowsInPage : 1;
        for (int step = 0; step < lines.Count; step += rowsAtOnce)
        {
            (int place, int row) = Math.DivRem(order?[step] ?? step, rowsInPage);
            int rows = Math.Min(rowsAtOnce, lines.Count - step);
            ReadOnlySpan<double> numbers = pages[place].AsSpan(row * width, rows * width);
            for (int next = 0; next < rows; next++)
            {
                numbers.Slice(next * width, width).CopyTo(values[step + next]);
            }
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

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(int row)
        {
            Span<(int Start, int Count)> runs = CollectionsMarshal.AsSpan(Runs);
            if (!runs.IsEmpty && runs[^1].Start + runs[^1].Count == row)
            {
                runs[^1].Count++;
            }
            else
            {
                Runs.Add((row, 1));
            }
        }
    }
}
