namespace Marginalia;

/// <summary>Options for counting a <see cref="Pcfg"/> from trees.</summary>
public sealed record CountedPcfgOptions : TreebankOptions;
