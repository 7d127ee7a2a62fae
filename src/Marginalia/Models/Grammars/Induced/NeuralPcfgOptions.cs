namespace Marginalia;

/// <summary>Options for <see cref="NeuralPcfg.Train"/>. A span costs the cube of the nonterminals.</summary>
public sealed record NeuralPcfgOptions : PcfgOptions;
