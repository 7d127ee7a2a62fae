using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="Lda.Train"/>.</summary>
public sealed record LdaOptions : TopicOptions
{
    internal override ModelKind Kind => Lda.Description;
}
