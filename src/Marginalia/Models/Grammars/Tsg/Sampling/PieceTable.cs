using System.Runtime.CompilerServices;
using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>A rule whose children are smaller pieces. A child that is a substitution site, or absent, is open.</summary>
internal readonly record struct FragmentPiece(int Rule, int Left, int Right)
{
    public const int Open = -1;

    public int Child(int side) => side == 0 ? Left : Right;
}

/// <summary>Reads a rule's children by number, as a piece's are.</summary>
internal static class RuleSides
{
    public static int Child(this Rule rule, int side) => side == 0 ? rule.Left : rule.Right;
}

/// <summary>
/// Numbers fragments and all their lower parts, so that equal ones are stored once: the symbols sig(e) of the paper's
/// grammar transform. A piece comes after its children.
/// </summary>
internal sealed class PieceTable
{
    private FragmentPiece[] pieces = new FragmentPiece[16];

    // For each piece, a bit for every rule that it has been the left child of, and the right. They spare most look-ups.
    private (ulong Left, ulong Right)[] uses = new (ulong, ulong)[16];

    // Open addressing, at most a quarter full. A slot holds a piece's number plus one.
    private int[] slots = new int[64];

    public int Count { get; private set; }

    public FragmentPiece this[int piece] => pieces[piece];

    /// <summary>The bit by which <see cref="Uses"/> knows a rule. Many rules share each.</summary>
    public static ulong Bit(int rule) => 1UL << (int)((uint)rule * 0x9E3779B1u >> 26);

    public (ulong Left, ulong Right) Uses(int piece) => uses[piece];

    /// <summary>The piece's number, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Find(FragmentPiece piece) => slots[SlotOf(piece)] - 1;

    /// <summary>The piece's number, which is new if it had none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Add(FragmentPiece piece)
    {
        int slot = SlotOf(piece);
        if (slots[slot] > 0)
        {
            return slots[slot] - 1;
        }

        pieces[Count] = piece;
        uses[Count] = default;
        slots[slot] = ++Count;
        if (piece.Left != FragmentPiece.Open)
        {
            uses[piece.Left].Left |= Bit(piece.Rule);
        }

        if (piece.Right != FragmentPiece.Open)
        {
            uses[piece.Right].Right |= Bit(piece.Rule);
        }

        if (Count == pieces.Length)
        {
            Grow();
        }

        return Count - 1;
    }

    /// <summary>Forgets the newest pieces. No older piece's search passes through their slots.</summary>
    public void Truncate(int count)
    {
        while (Count > count)
        {
            slots[SlotOf(pieces[--Count])] = 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int SlotOf(FragmentPiece piece)
    {
        ulong hash = ((ulong)piece.Rule * 0x9E3779B97F4A7C15) + ((ulong)piece.Left * 0xBF58476D1CE4E5B9)
            + ((ulong)piece.Right * 0x94D049BB133111EB);
        int slot = (int)(hash >> 33) & (slots.Length - 1);
        while (slots[slot] > 0 && pieces[slots[slot] - 1] != piece)
        {
            slot = (slot + 1) & (slots.Length - 1);
        }

        return slot;
    }

    private void Grow()
    {
        Array.Resize(ref pieces, 2 * Count);
        Array.Resize(ref uses, 2 * Count);
        slots = new int[8 * Count];
        for (int piece = 0; piece < Count; piece++)
        {
            slots[SlotOf(pieces[piece])] = piece + 1;
        }
    }
}
