using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Which k states can emit each word. Either the states are cut into equal blocks, and each word has one of them; or
/// each word has a block of its own, and the blocks overlap.
/// </summary>
internal sealed class StateBlocks
{
    private StateBlocks(int states, int width, int[] ofWord, int[] members, bool isPartition)
    {
        (States, Width, OfWord, Members, IsPartition) = (states, width, ofWord, members, isPartition);
        FirstEntries = new int[states + 1];
        for (int word = 0; word < ofWord.Length; word++)
        {
            foreach (int state in StatesOf(word))
            {
                FirstEntries[state + 1]++;
            }
        }

        for (int state = 0; state < states; state++)
        {
            FirstEntries[state + 1] += FirstEntries[state];
        }

        int[] next = [.. FirstEntries];
        Entries = new int[ofWord.Length * width];
        WordOfEntry = new int[Entries.Length];
        for (int cell = 0; cell < Entries.Length; cell++)
        {
            Entries[cell] = next[StatesOf(cell / width)[cell % width]]++;
            WordOfEntry[Entries[cell]] = cell / width;
        }
    }

    public int States { get; }

    /// <summary>k.</summary>
    public int Width { get; }

    public bool IsPartition { get; }

    /// <summary>Each word's block.</summary>
    public int[] OfWord { get; }

    /// <summary>The states of one block after another.</summary>
    public int[] Members { get; }

    public int Count => Members.Length / Width;

    /// <summary>The (word, state) pairs are numbered state by state. This gives where each state's begin.</summary>
    public int[] FirstEntries { get; }

    /// <summary>At word · k + place: that pair's number.</summary>
    public int[] Entries { get; }

    public int[] WordOfEntry { get; }

    /// <summary>Equal blocks, one for each Brown class. A word that never occurs joins the rarest word.</summary>
    public static StateBlocks Brown(TrainingText text, int states, int blocks)
    {
        long[] counts = text.Corpus.CountWords(text.Items);
        (string, int[] Words)[] classes;
        try
        {
            classes = BrownClustering.Run(text.Corpus, text.Items, blocks, text.Cancellation);
        }
        catch (OperationCanceledException) when (!text.IsResumed)
        {
            // No step will follow, and a resumed run will cluster afresh, so any blocks do for the model that is owed.
            return Partition(states, states / blocks, [.. Enumerable.Range(0, counts.Length).Select(word => word % blocks)]);
        }

        int[] ofWord = new int[counts.Length];
        Array.Fill(ofWord, Enumerable.Range(0, classes.Length).MinBy(block => counts[classes[block].Words[^1]]));
        for (int block = 0; block < classes.Length; block++)
        {
            Array.ForEach(classes[block].Words, word => ofWord[word] = block);
        }

        return Partition(states, states / blocks, ofWord);
    }

    /// <summary>Random states for each word, dealt from shuffled packs so that every state has a word.</summary>
    public static StateBlocks Uniform(int words, int states, int blocks, RandomStream random)
    {
        int width = states / blocks;
        int[] members = new int[words * width];
        int[] pack = [.. Enumerable.Range(0, states)];
        for (int first = 0; first < members.Length; first += states)
        {
            random.Shuffle<int>(pack);
            pack.AsSpan(0, Math.Min(states, members.Length - first)).CopyTo(members.AsSpan(first));
        }

        return new(states, width, [.. Enumerable.Range(0, words)], members, isPartition: false);
    }

    public static StateBlocks Partition(int states, int width, int[] ofWord) =>
        new(states, width, ofWord, [.. Enumerable.Range(0, states)], isPartition: true);

    public static StateBlocks Read(ModelFile file, int states, int words, int width)
    {
        int[] Numbers(string name, int rows, int columns, string shape, int count)
        {
            double[] values = [.. file.Within(name, rows, columns, shape, 0, count - 1).ToRows().SelectMany(row => row)];
            return values.All(double.IsInteger)
                ? Array.ConvertAll(values, value => (int)value)
                : throw file.Error($"'{name}' holds a fraction. Give whole numbers.", file.Tables[name].Lines?[0]);
        }

        if (file.Tables.ContainsKey("word_states"))
        {
            int[] members = Numbers("word_states", words, width, "words × states of a word", states);
            return members.Chunk(width).All(block => block.Distinct().Count() == width)
                ? new(states, width, [.. Enumerable.Range(0, words)], members, isPartition: false)
                : throw file.Error("A row of 'word_states' lists a state twice. Give each word different states.");
        }

        return states % width == 0 && states / width <= words
            ? Partition(states, width, Numbers("word_blocks", 1, words, "one entry a word", states / width))
            : throw file.Error(
                Invariant($"{states} states do not make blocks of {width}, each with a word. Correct 'emission'."));
    }

    public ReadOnlySpan<int> StatesOf(int word) => Members.AsSpan(OfWord[word] * Width, Width);

    /// <summary>The words that a state can emit, rising.</summary>
    public ReadOnlySpan<int> WordsOf(int state) => WordOfEntry.AsSpan(FirstEntries[state]..FirstEntries[state + 1]);

    public void Write(ModelFile file)
    {
        if (IsPartition)
        {
            file.Add("word_blocks", [.. OfWord.Select(block => (double)block)]);
        }
        else
        {
            file.Add("word_states", Matrix.Of(OfWord.Length, Width, (word, place) => StatesOf(word)[place]));
        }
    }
}
