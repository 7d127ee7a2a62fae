namespace Marginalia;

/// <summary>
/// Options for fitting a <see cref="Pcfg"/>'s probabilities to strings: by EM, the default, or by variational, collapsed or
/// Metropolis-Hastings inference under a prior of 0.1.
/// </summary>
public sealed record RuleLearningOptions : StringGrammarOptions;
