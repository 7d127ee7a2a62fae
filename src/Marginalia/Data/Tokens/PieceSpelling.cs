using System.Globalization;
using System.Text;

namespace Marginalia.Data;

/// <summary>What a vocabulary's entries are, if they are another model's tokens in the order of their ids.</summary>
internal enum Pieces
{
    /// <summary>They are words or characters of our own choosing.</summary>
    None,

    /// <summary>Numbers, whose text is not known.</summary>
    Ids,

    /// <summary>Bytes, each written as a printable character, as in GPT-2.</summary>
    ByteLevel,

    /// <summary>Text with ▁ for a space, or one byte as &lt;0xAB&gt;. The first piece loses its space.</summary>
    SentencePiece,

    /// <summary>Words, and their continuations after ##, as in BERT.</summary>
    WordPiece,
}

/// <summary>The bytes of UTF-8 that word pieces stand for.</summary>
internal static class PieceSpelling
{
    // Printable bytes stand for themselves, and the others take the characters from U+0100 on.
    private static readonly int[] Unprintable = [.. Enumerable.Range(0, 256).Where(value => !IsPrintable(value))];

    public static string ByteLevelName(ReadOnlySpan<byte> bytes) => new(Array.ConvertAll(
        bytes.ToArray(), value => (char)(IsPrintable(value) ? value : 256 + Array.BinarySearch(Unprintable, (int)value))));

    public static byte[] Bytes(Pieces style, string piece, bool isFirst) => style switch
    {
        Pieces.ByteLevel when piece.All(letter => IsPrintable(letter) || (uint)(letter - 256) < Unprintable.Length) =>
            [.. piece.Select(letter => (byte)(letter < 256 ? letter : Unprintable[letter - 256]))],
        Pieces.SentencePiece when piece is ['<', '0', 'x', _, _, '>']
            && byte.TryParse(piece.AsSpan(3, 2), NumberStyles.HexNumber, CultureInfo.InvariantCulture, out byte value) => [value],
        Pieces.SentencePiece => Encoding.UTF8.GetBytes((isFirst && piece is ['▁', .. var rest] ? rest : piece).Replace('▁', ' ')),
        Pieces.WordPiece => Encoding.UTF8.GetBytes(piece is ['#', '#', _, ..] ? piece[2..] : isFirst ? piece : " " + piece),
        _ => Encoding.UTF8.GetBytes(piece),
    };

    private static bool IsPrintable(int value) => value is (> 32 and < 127) or (> 160 and < 256 and not 173);
}
