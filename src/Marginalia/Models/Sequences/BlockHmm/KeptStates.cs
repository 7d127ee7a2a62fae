using Marginalia.Neural;

namespace Marginalia.Models.Sequences;

/// <summary>
/// State dropout (Chiu and Rush 2020, eq. 5): the states of one step. Equal blocks each keep the same number. Blocks
/// that overlap keep their width, with holes where a state is dropped (their A.4).
/// </summary>
internal sealed class KeptStates(StateBlocks blocks)
{
    private readonly Subset subset = new();
    private readonly int[] rowOfState = new int[blocks.States];
    private readonly int[] places = new int[blocks.Members.Length];

    /// <summary>The states, rising. Their places in this list are their rows.</summary>
    public ReadOnlyMemory<int> States { get; private set; }

    /// <summary>The slots of each block.</summary>
    public int Width { get; private set; }

    /// <summary>For the slots of one block after another: the state's row, or -1 for a hole.</summary>
    public int[] Rows { get; } = new int[blocks.Members.Length];

    public void Draw(Dropout dropout)
    {
        States = blocks.IsPartition ? subset.Draw(blocks.Count, blocks.Width, dropout) : subset.Draw(1, blocks.States, dropout);
        Width = blocks.IsPartition ? States.Length / blocks.Count : blocks.Width;
        ReadOnlySpan<int> kept = States.Span;
        Array.Fill(rowOfState, -1);
        for (int row = 0; row < kept.Length; row++)
        {
            rowOfState[kept[row]] = row;
        }

        for (int slot = 0; slot < blocks.Count * Width; slot++)
        {
            Rows[slot] = blocks.IsPartition ? slot : rowOfState[blocks.Members[slot]];
            places[slot] = blocks.IsPartition ? kept[slot] % blocks.Width : slot % Width;
        }
    }

    /// <summary>The row of the state in one of a word's slots, and the number of that pair of word and state.</summary>
    public (int Row, int Entry) At(int word, int slot)
    {
        int index = (blocks.OfWord[word] * Width) + slot;
        return (Rows[index], blocks.Entries[(word * blocks.Width) + places[index]]);
    }
}
