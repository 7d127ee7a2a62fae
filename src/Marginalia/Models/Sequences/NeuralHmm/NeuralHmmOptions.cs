using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="NeuralHmm.Train"/>.</summary>
public sealed record NeuralHmmOptions : NeuralChainOptions
{
    internal override ModelKind Kind => NeuralHmm.Description;
}
