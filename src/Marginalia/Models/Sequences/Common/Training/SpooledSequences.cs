using System.Runtime.InteropServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A large file of text or a table, read once into a <see cref="Spool"/> for stochastic training. Only the vocabulary and
/// each sequence's position stay in memory.
/// </summary>
internal sealed class SpooledSequences : IWordSink
{
    /// <summary>A smaller file is simply read whole.</summary>
    public const int SmallestFile = 1 << 20;

    private const int StepsInPage = 128;
    private const int EndOfSequence = -2;

    private readonly Spool pages = new(mostInMemory: 1 << 20);
    private readonly List<byte> page = [];
    private readonly List<int> offsets = [0];
    private readonly Dictionary<string, int> ids = new(StringComparer.Ordinal);
    private readonly List<string> spellings = [];
    private readonly List<long> counts = [];
    private readonly bool appendsEnd;
    private SequenceData? outline;
    private int steps;
    private ulong hash;

    private SpooledSequences(bool appendsEnd) => this.appendsEnd = appendsEnd;

    /// <summary>
    /// A few steps that stand for the data in choosing and checking a family: every spelling, or the first row to show each
    /// trait that a family may refuse.
    /// </summary>
    public SequenceData Outline => outline!;

    /// <summary>How often each of the outline's spellings occurs.</summary>
    public IReadOnlyList<long> SpellingCounts => counts;

    /// <summary>The sequences that have steps.</summary>
    public int Count => offsets.Count - 1;

    public string Fingerprint => Invariant($"{hash:x16}");

    /// <summary>The spooled file, or null if this run or this file needs the data in memory.</summary>
    public static SpooledSequences? TryRead(
        string path, ReadOptions reading, ChainOptions options, int smallestFile = SmallestFile)
    {
        bool suits = options.Method is TrainingMethod.Stochastic or TrainingMethod.StochasticCollapsed
            && options is not (MarkovOptions { Initial: not null } or { HasDictionary: true } or { EmissionByColumn: not null })
            && reading is { LabelColumn: null, LabelsPath: null, Reverse: false } && (reading.MorePaths ?? []).All(File.Exists)
            && File.Exists(path) && new FileInfo(path).Length >= smallestFile;
        var spooled = new SpooledSequences(options.AppendsEnd);
        bool isRead = suits && DataInput.Read(path, reading, Wanted.Sequences, input =>
            input.IsTable && input.Table.Content != CellContent.Text ? spooled.ReadTable(input)
            : input.Format is not (DataFormat.PianoRoll or DataFormat.Tagged) && spooled.ReadWords(input));
        if (!isRead || spooled.steps == 0)
        {
            return null;
        }

        spooled.TurnPage();
        spooled.outline = spooled.Outline.With(null, reading.Missing);
        return spooled;
    }

    /// <summary>The steps as a model of this space reads them.</summary>
    public StepSource Open(ObservationSpace space) => new Source(this, space);

    /// <summary>What sets a value apart for some family, each as a number of its own.</summary>
    private static int TraitOf(double value) => value switch
    {
        0 or 1 => 0,
        double.NaN => 1,
        >= 0 and <= 1e9 when double.IsInteger(value) => value < 10 ? 2 : 3,
        >= -1e100 and <= 1e100 => 4,
        _ => 5,
    };

    private bool ReadWords(DataInput input)
    {
        WordReader reader = new WordReader(input, this).ReadAll();
        outline = new SequenceData(Words(input.Name, reader.ByCharacter))
        {
            Summary = SequenceReader.Summarise(input, Count, reader.Words, !reader.ByCharacter),
        };
        return true;
    }

    /// <summary>False if a sequence's rows are not together, so that the whole table has to be seen.</summary>
    private bool ReadTable(DataInput input)
    {
        HashSet<string> names = [];
        (StepTable first, StepTable? table, string? current) = (input.Table, null, null);
        int[] traits = new int[first.Observed.Length + 1];
        List<(double[] Values, int Line)> shown = [];
        while (input.TryReadRow())
        {
            bool isNamed = first.Choice.Sequence.Length > 0;
            if (isNamed ? !input.Table.Sequence.SequenceEqual(current) : table != input.Table || table.StartsSentence)
            {
                EndSequence();
                current = input.Table.Sequence.ToString();
                if (isNamed && !names.Add(Vocabulary.Compose(current)))
                {
                    return false;
                }
            }

            table = input.Table;
            if (table.Content != CellContent.Numbers)
            {
                AddWord(table.Symbol);
                continue;
            }

            AddStep(MemoryMarshal.AsBytes(table.Values.AsSpan()));
            if (ShowsNewTrait(table.Values, traits))
            {
                shown.Add(([.. table.Values], input.Line));
            }
        }

        EndSequence();
        string[] columns = first.Rows.HasHeader ? [.. first.Names] : [];
        outline = shown.Count == 0
            ? new(Words(input.Name, byCharacter: false)) { Columns = columns, SequenceColumn = first.SequenceColumn }
            : new(input.Name, Matrix.OfRows([.. shown.Select(row => row.Values)]), [0, shown.Count])
            {
                Columns = columns,
                SequenceColumn = first.SequenceColumn,
                Lines = [.. shown.Select(row => row.Line)],
            };
        outline.Summary = SequenceReader.Summarise(input, Count, input.Log.Rows, shown.Count == 0);
        return true;
    }

    /// <summary>Notes each column's trait as a bit, and last whether the row is missing in part.</summary>
    private static bool ShowsNewTrait(double[] values, int[] seen)
    {
        (bool isNew, int missing) = (false, 0);
        for (int column = 0; column <= values.Length; column++)
        {
            int bit = 1 << (column < values.Length ? TraitOf(values[column]) : Math.Sign(missing % values.Length));
            missing += column < values.Length && double.IsNaN(values[column]) ? 1 : 0;
            isNew |= (seen[column] & bit) == 0;
            seen[column] |= bit;
        }

        return isNew;
    }

    private Corpus Words(string name, bool byCharacter) =>
        new(
            name,
            spellings,
            [new([.. Enumerable.Range(0, spellings.Count)], 0, spellings.Count, 1)],
            spellings.Count)
        { ByCharacter = byCharacter };

    void IWordSink.EndItem(int line) => EndSequence();

    public void AddWord(ReadOnlySpan<char> word)
    {
        if (!ids.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(word, out int id))
        {
            id = spellings.Count;
            spellings.Add(word.ToString());
            ids.Add(spellings[id], id);
            counts.Add(0);
        }

        counts[id]++;
        AddStep(MemoryMarshal.AsBytes(new ReadOnlySpan<int>(in id)));
    }

    private void AddStep(ReadOnlySpan<byte> step)
    {
        page.AddRange(step);
        if (++steps % StepsInPage == 0)
        {
            TurnPage();
        }

        if (steps > DataLimit.MaxSize)
        {
            throw DataLimit.TooLarge(null);
        }
    }

    private void TurnPage()
    {
        hash = Fingerprints.Add<byte>(hash, CollectionsMarshal.AsSpan(page));
        pages.Add(CollectionsMarshal.AsSpan(page));
        page.Clear();
    }

    private void EndSequence()
    {
        if (steps > offsets[^1])
        {
            if (appendsEnd && spellings.Count > 0)
            {
                AddStep(BitConverter.GetBytes(EndOfSequence));
            }

            offsets.Add(steps);
            hash = RandomStream.Mix(hash + (ulong)steps);
        }
    }

    private sealed class Source(SpooledSequences file, ObservationSpace space)
        : StepSource([.. file.offsets], file.Outline.Numbers.Columns, hasLabels: false)
    {
        private readonly int[] wordOf = [.. file.spellings.Select(word => space.IdOf(word) ?? Observations.None)];
        private byte[] buffer = [];

        protected override void Copy(int first, int count, Observations target, int place)
        {
            for (int step = first, end = first + count; step < end;)
            {
                ReadOnlySpan<byte> bytes = file.pages.Read<byte>(step / StepsInPage, ref buffer);
                for (int row = step % StepsInPage; row < StepsInPage && step < end; row++, step++, place++)
                {
                    if (target.Values.Columns is > 0 and int columns)
                    {
                        MemoryMarshal.Cast<byte, double>(bytes).Slice(row * columns, columns).CopyTo(target.Values[place]);
                    }
                    else
                    {
                        int spelling = MemoryMarshal.Cast<byte, int>(bytes)[row];
                        target.Symbols[place] = spelling == EndOfSequence ? space.Words!.End!.Value : wordOf[spelling];
                    }
                }
            }
        }
    }
}
