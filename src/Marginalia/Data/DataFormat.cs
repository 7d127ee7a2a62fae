namespace Marginalia;

/// <summary>How a file of data is laid out.</summary>
public enum DataFormat
{
    /// <summary>Decided from the file's name and first lines.</summary>
    Auto,

    /// <summary>One sentence a line, with white space between words.</summary>
    Text,

    /// <summary>Penn Treebank brackets. Punctuation and empty elements are left out.</summary>
    Brackets,

    /// <summary>One sequence a line, in which each character is a symbol, spaces too.</summary>
    Characters,

    /// <summary>CoNLL-U, as in Universal Dependencies.</summary>
    Conllu,

    /// <summary>One step a row, with commas, semicolons, tabs, bars or spaces between cells.</summary>
    Csv,

    /// <summary>One step a row, with tabs between cells.</summary>
    Tsv,

    /// <summary>JSON: a list of pieces, each a list of steps, each a list of MIDI notes from 21 to 108.</summary>
    PianoRoll,

    /// <summary>One document a line: its number of distinct words, and then <c>id:count</c> for each, with ids from 0.</summary>
    LdaC,

    /// <summary>UCI's bag of words: three lines of sizes, and then <c>document word count</c> on each, numbered from 1.</summary>
    Docword,
}
