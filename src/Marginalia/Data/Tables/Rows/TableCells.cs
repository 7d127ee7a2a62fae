using System.Runtime.CompilerServices;

namespace Marginalia.Data;

/// <summary>How a table's text is cut into cells.</summary>
/// <param name="Separator">The character between cells. A space stands for any run of spaces and tabs.</param>
/// <param name="Quote">The character that encloses a cell, or <see cref="NoQuote"/>.</param>
/// <param name="HasEscapes">Whether a backslash protects a quote, as R and databases write it.</param>
internal readonly record struct Dialect(char Separator, char Quote, bool HasEscapes = false)
{
    public const char NoQuote = '\0';
}

/// <summary>
/// The cells of one row, without their quotes and surrounding spaces. Reusable. It works on single lines, as a CSV
/// library would not, because dialects are tried out on the same lines and a live row must not wait for the next.
/// </summary>
internal sealed class TableCells
{
    private const int ShortLine = 1024;

    // Each cell is followed by one spare character, so that a line without quotes is copied whole.
    private char[] text = new char[256];
    private int[] ends = new int[16];

    public int Count { get; private set; }

    /// <summary>The characters of all cells.</summary>
    public int Length { get; private set; }

    /// <summary>The line or row of its file on which the row starts.</summary>
    public int Line { get; set; }

    /// <summary>Whether the last line ended inside quotes, so that the next one continues its cell.</summary>
    public bool IsOpen { get; private set; }

    public bool HasQuotes { get; private set; }

    /// <summary>Whether some text follows a closing quote.</summary>
    public bool HasStrayQuote { get; private set; }

    /// <summary>Whether there is nothing but separators. A row of one quoted empty cell is not blank.</summary>
    public bool IsBlank
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            for (int cell = 0; cell < Count; cell++)
            {
                if (!this[cell].IsEmpty)
                {
                    return false;
                }
            }

            return !(HasQuotes && Count == 1);
        }
    }

    /// <summary>A cell, which is empty past the end of the row.</summary>
    public ReadOnlySpan<char> this[int cell]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (cell >= Count)
            {
                return [];
            }

            // Most cells start and end in printed ASCII, which is quicker to tell than white space.
            ReadOnlySpan<char> whole = text.AsSpan((cell == 0 ? 0 : ends[cell - 1] + 1)..ends[cell]);
            return whole is [> ' ' and <= '~', ..] and [.., > ' ' and <= '~'] ? whole : whole.Trim();
        }
    }

    public void Clear()
    {
        (Count, Length) = (0, 0);
        IsOpen = HasQuotes = HasStrayQuote = false;
    }

    /// <summary>Adds a cell that needs no splitting. Its line breaks become spaces, as they do inside quotes.</summary>
    public void Add(ReadOnlySpan<char> cell)
    {
        Append(cell);
        text.AsSpan(Length - cell.Length, cell.Length).Replace('\n', ' ');
        text.AsSpan(Length - cell.Length, cell.Length).Replace('\r', ' ');
        EndCell();
    }

    /// <summary>Starts a new row with a line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public TableCells Split(ReadOnlySpan<char> line, Dialect dialect)
    {
        Clear();
        if (dialect.Separator == ' ' || !TrySplitSimply(line, dialect))
        {
            Clear();
            SplitCarefully(line, dialect);
        }

        return this;
    }

    /// <summary>Continues an open row with its next line.</summary>
    public void Continue(ReadOnlySpan<char> line, Dialect dialect)
    {
        Count--;
        SplitCarefully(line, dialect);
    }

    public string[] ToArray()
    {
        string[] cells = new string[Count];
        for (int cell = 0; cell < Count; cell++)
        {
            cells[cell] = this[cell].ToString();
        }

        return cells;
    }

    /// <summary>Splits a line in one pass. False if it has a quote that does not just enclose a whole cell.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TrySplitSimply(ReadOnlySpan<char> line, Dialect dialect)
    {
        (char separator, char quote) = (dialect.Separator, dialect.Quote);
        int most = 1 + (line.Length < ShortLine ? line.Length : line.Count(separator));
        if (ends.Length < most || text.Length < line.Length)
        {
            ends = new int[Math.Max(ends.Length, 2 * most)];
            text = new char[Math.Max(text.Length, 2 * line.Length)];
        }

        // Every place is written down and only a separator's is kept, which leaves no branch to mispredict.
        Span<char> copy = text.AsSpan(0, line.Length);
        int[] places = ends;
        int cell = 0;
        for (int place = 0; place < line.Length; place++)
        {
            char letter = line[place];
            copy[place] = letter;
            places[cell] = place;
            cell += letter == separator ? 1 : 0;
            if (letter == quote && (place = CopyQuoted(line, place, dialect)) < 0)
            {
                return false;
            }
        }

        places[cell] = Length = line.Length;
        Count = cell + 1;
        return true;
    }

    /// <summary>Copies a whole quoted cell with spaces for its quotes, and gives the place of the second, or else -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int CopyQuoted(ReadOnlySpan<char> line, int open, Dialect dialect)
    {
        char escape = dialect.HasEscapes ? '\\' : dialect.Quote;
        int close = open + 1;
        for (; close < line.Length && line[close] != dialect.Quote && line[close] != escape; close++)
        {
            text[close] = line[close];
        }

        bool startsCell = open == 0 || line[open - 1] == dialect.Separator;
        bool isClosed = close < line.Length && line[close] == dialect.Quote;
        if (!startsCell || !isClosed || (close + 1 < line.Length && line[close + 1] != dialect.Separator))
        {
            return -1;
        }

        text[open] = text[close] = ' ';
        HasQuotes = true;
        return close;
    }

    private void SplitCarefully(ReadOnlySpan<char> line, Dialect dialect)
    {
        bool bySpaces = dialect.Separator == ' ';
        line = bySpaces ? line.Trim() : line;
        while (true)
        {
            bool isQuoted = IsOpen || line.TrimStart(' ').StartsWith(dialect.Quote);
            line = isQuoted ? TakeQuoted(line, dialect) : line;
            int end = bySpaces ? line.IndexOfAny(' ', '\t') : line.IndexOf(dialect.Separator);
            ReadOnlySpan<char> rest = end < 0 ? line : line[..end];
            HasStrayQuote |= isQuoted && !rest.IsWhiteSpace();
            Append(rest);
            EndCell();
            if (end < 0)
            {
                return;
            }

            line = bySpaces ? line[end..].TrimStart() : line[(end + 1)..];
        }
    }

    /// <summary>Takes the quoted part at the start of a cell, and returns the rest of the line.</summary>
    private ReadOnlySpan<char> TakeQuoted(ReadOnlySpan<char> line, Dialect dialect)
    {
        line = IsOpen ? line : line.TrimStart(' ')[1..];
        IsOpen = HasQuotes = true;
        while (IsOpen && !line.IsEmpty)
        {
            int mark = line.IndexOfAny(dialect.Quote, dialect.HasEscapes ? '\\' : dialect.Quote);
            Append(mark < 0 ? line : line[..mark]);
            line = mark < 0 ? [] : line[mark..];
            if (line.Length > 1 && (line[1] == dialect.Quote || line[1] == line[0]))
            {
                Append(line[1..2]);
                line = line[2..];
            }
            else if (!line.IsEmpty)
            {
                IsOpen = line[0] != dialect.Quote;
                Append(IsOpen ? line[..1] : []);
                line = line[1..];
            }
        }

        return line;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Append(ReadOnlySpan<char> part)
    {
        if (Length + part.Length > text.Length)
        {
            Array.Resize(ref text, Math.Max(2 * text.Length, Length + part.Length));
        }

        part.CopyTo(text.AsSpan(Length));
        Length += part.Length;
    }

    private void EndCell()
    {
        if (Count == ends.Length)
        {
            Array.Resize(ref ends, 2 * Count);
        }

        ends[Count++] = Length;
        Append(" ");
    }
}
