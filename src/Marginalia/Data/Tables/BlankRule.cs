namespace Marginalia.Data;

/// <summary>Decides what a table's blank rows are: missing steps, mere layout, or rows that get an empty result.</summary>
internal sealed class BlankRule
{
    private readonly TableReader rows;
    private readonly ColumnChoice choice;
    private readonly Wanted wanted;
    private readonly ReadLog log;
    private readonly bool hasResults;
    private readonly bool isDoubleSpaced;
    private readonly bool mayBeMissing;

    /// <param name="rows">The table.</param>
    /// <param name="choice">Its columns.</param>
    /// <param name="wanted">What the reader makes of it.</param>
    /// <param name="model">How the data was read of the model that reads it. Null for training data.</param>
    /// <param name="log">Takes what is passed over.</param>
    public BlankRule(TableReader rows, ColumnChoice choice, Wanted wanted, RememberedReading? model, ReadLog log)
    {
        (this.rows, this.choice, this.wanted, this.log) = (rows, choice, wanted, log);
        hasResults = model is not null;
        string[][] first = rows.Preview;
        isDoubleSpaced = first.Count(row => row.Length == 0) > 1
            && !first.Zip(first.Skip(1)).Any(pair => pair.First.Length > 0 && pair.Second.Length > 0);

        // To train on independent rows, one that is all missing adds nothing. The first release's models never had any.
        mayBeMissing = choice.Observed.Length == rows.Names.Length && !isDoubleSpaced && model is not { IsFirstRelease: true }
            && (wanted == Wanted.Sequences || choice.Content == CellContent.Text || hasResults);
    }

    /// <summary>Deals with the blank rows above the current one, and says how many are to be read as missing.</summary>
    /// <param name="isUnderData">Whether there is a row of data above them.</param>
    public int Take(bool isUnderData)
    {
        string line = Invariant($"Line {rows.Line - rows.Blanks}");
        if (mayBeMissing && (isUnderData || rows.HasHeader) && (rows.Names.Length == 1 || rows.BlanksHaveSeparators))
        {
            if (choice.Content != CellContent.Text)
            {
                log.Warn($"{line} is blank. It and any others are read as missing; delete them if they are not.", "gap");
            }

            return rows.Blanks;
        }

        bool separates = isUnderData && !isDoubleSpaced && wanted != Wanted.Items && StartsSequence();
        log.Drop(separates ? "blank between sequences" : "blank", rows.Blanks);
        if (separates || isDoubleSpaced || !(isUnderData || (rows.HasHeader && rows.BlanksHaveSeparators)))
        {
            return 0;
        }

        log.Blanks.Add(log.Rows, rows.Blanks);
        bool areSteps = wanted == Wanted.Sequences && choice.Content != CellContent.Text;
        if (areSteps && choice.Sequence.Length == 0 && log.Blanks.Places.Count == rows.Blanks && LiesInBlocks())
        {
            log.Warn(
                "Blank rows cut the table into blocks, which are read as one sequence. If each is a sequence, "
                    + "name it in a column and give --sequence-column, or give each a file.",
                "blocks");
        }

        if (hasResults)
        {
            string remedy = areSteps ? " For a missing step, write NA in its cells." : "";
            log.Warn($"{line} is blank. It and any others are passed over, with an empty line for a result.{remedy}", "blank");
        }

        return 0;
    }

    /// <summary>Counts the blank rows under the last row of data.</summary>
    public void TakeTrailing()
    {
        (int count, bool haveSeparators) = rows.TrailingBlanks;
        log.Drop("blank at the end", count);
        if (count > 0 && haveSeparators && hasResults)
        {
            string empty = ReadLog.Count(count, "row");
            log.Warn($"The table ends in {empty} of empty cells, for which there are no results.", "trailing");
        }
    }

    /// <summary>Whether the blank rows leave more than one block of several rows.</summary>
    private bool LiesInBlocks()
    {
        string shape = string.Concat(rows.Preview.Select(row => row.Length == 0 ? ' ' : 'x'));
        return shape.Split(' ', StringSplitOptions.RemoveEmptyEntries).Count(block => block.Length > 2) > 1;
    }

    private bool StartsSequence() => Array.Exists(choice.Sequence, column => !rows[column].SequenceEqual(rows.Previous[column]));
}
