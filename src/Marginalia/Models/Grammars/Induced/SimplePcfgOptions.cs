namespace Marginalia;

/// <summary>Options for <see cref="SimplePcfg.Train"/>.</summary>
public sealed record SimplePcfgOptions : PcfgOptions;
