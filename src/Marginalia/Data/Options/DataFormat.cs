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

    /// <summary>A sheet of an Excel workbook. It needs the package Marginalia.Formats.</summary>
    Excel,

    /// <summary>A Parquet table. It needs the package Marginalia.Formats.</summary>
    Parquet,

    /// <summary>JSON with one record on each line, or one list of records.</summary>
    Jsonl,

    /// <summary>Named sequences of nucleotides or amino acids.</summary>
    Fasta,

    /// <summary>Sequencing reads. Their qualities are passed over.</summary>
    Fastq,

    /// <summary>ChromHMM's binarised marks: 0, 1, or 2 for missing, under two lines of names.</summary>
    Chromhmm,

    /// <summary>One sentence a line, with each word as <c>word/TAG</c>.</summary>
    Tagged,

    /// <summary>One word a line with its tags beside it, and a blank line after each sentence.</summary>
    Columns,

    /// <summary>One sequence of another model's token ids a line, with spaces or commas between, or as JSON.</summary>
    Ids,
}
