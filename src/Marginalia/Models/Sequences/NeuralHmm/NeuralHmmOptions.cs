namespace Marginalia;

/// <summary>Options for <see cref="NeuralHmm.Train"/>.</summary>
public sealed record NeuralHmmOptions : NeuralChainOptions;
