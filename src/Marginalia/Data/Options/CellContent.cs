namespace Marginalia.Data;

/// <summary>What a row's observed cells are read as.</summary>
internal enum CellContent
{
    Numbers,

    /// <summary>Each cell is one symbol or category.</summary>
    Symbols,

    /// <summary>The cells are a sentence or a document.</summary>
    Text,
}
